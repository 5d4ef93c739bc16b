const REPAINT_MS = 200;
const SETTLE_MS = 150;

/**
 * Resolves after a time, or as soon as the signal aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function sleep(milliseconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", wake);
  });
}

/**
 * Milliseconds before the next try, with jitter so that pages do not all come back at once.
 * @param {number} failures
 */
export function backoff(failures) {
  return Math.min(250 * 2 ** failures, 5000) * (0.5 + Math.random() / 2);
}

/**
 * Paints now and then at a steady pace, however fast readings come. A hidden tab does not paint.
 * @param {() => void} paint
 * @param {AbortSignal} signal
 */
export async function keepPainting(paint, signal) {
  while (!signal.aborted) {
    paint();
    await sleep(REPAINT_MS, signal);
    await new Promise(requestAnimationFrame);
  }
}

/**
 * Gives a function that runs `action` once it has not been called for a moment.
 * @param {() => void} action
 * @param {AbortSignal} signal
 */
export function whenSettled(action, signal) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || action(), SETTLE_MS);
  };
}

/**
 * Gives a function that ends the work begun with its last signal, and gives the next.
 * @param {AbortSignal} signal Ends them all.
 */
export function turns(signal) {
  let current = new AbortController();
  return () => {
    current.abort();
    current = new AbortController();
    return AbortSignal.any([signal, current.signal]);
  };
}
