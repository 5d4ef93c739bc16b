import { count, number, stopwatch } from "../format.js";

/**
 * @typedef {{value: number, label: string}} Tick
 *
 * @typedef {object} Axis
 * @property {string} [title]
 * @property {(value: number) => number} warp Maps values to a line on which distances are even.
 * @property {(low: number, high: number, most: number) => Tick[]} ticks
 */

export const LAST_DATE = 2 ** 37;
const DAY = 86_400;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600];

/** @param {number} value */
const unchanged = (value) => value;

/** @type {Axis} */
export const linear = {
  warp: unchanged,
  ticks(low, high, most) {
    const step = roundStep((high - low) / most);
    const values = multiples(step, low, high);
    const decimals = decimalsOf(step);
    const plain = decimals <= 5 && Math.max(-low, high) < 1e9;
    /** @param {number} value */
    const label = (value) =>
      plain ? value.toFixed(decimals).replace("-", "−") : number(value, 12);
    return values.map((value) => ({ value, label: label(value) }));
  },
};

/** @type {Axis} */
export const counting = {
  warp: unchanged,
  ticks(low, high, most) {
    const step = Math.max(1, roundStep((high - low) / most));
    return multiples(step, low, high).map((value) => ({ value, label: count(value) }));
  },
};

/** @type {Axis} */
export const logarithmic = {
  warp: Math.log10,
  ticks(low, high, most) {
    const decades = multiples(1, Math.floor(Math.log10(low)), Math.log10(high));
    const leading = most >= 2 * decades.length ? [1, 2, 5] : [1];
    return decades
      .flatMap((decade) => leading.map((digit) => Number(`${digit}e${decade}`)))
      .filter((value) => value >= low * 0.999 && value <= high * 1.001)
      .map((value) => ({ value, label: number(value) }));
  },
};

/** @type {Axis} */
export const position = { ...counting, title: "Sample" };

/** @type {Axis} Seconds since the signal began. */
export const elapsed = {
  title: "Time from the start",
  warp: unchanged,
  ticks(low, high, most) {
    const step = timeStep((high - low) / most);
    return multiples(step, low, high).map((value) => {
      return { value, label: stopwatch(value, decimalsOf(step)) };
    });
  },
};

/** @type {Axis} Unix seconds, shown in local time. */
export const clock = {
  title: "Time",
  warp: unchanged,
  ticks(low, high, most) {
    if (Math.max(-low, high) > LAST_DATE) return [];
    const step = timeStep((high - low) / most);
    const zone = new Date(high * 1000).getTimezoneOffset() * 60;
    return multiples(step, low - zone, high - zone).map((local) => {
      return { value: local + zone, label: clockLabel(local, step) };
    });
  },
};

/**
 * @param {number} local Seconds since 1970 by the wall clock.
 * @param {number} step
 */
function clockLabel(local, step) {
  const date = new Date(Math.round(local * 1000));
  if (local % DAY === 0 && step >= 60) {
    return date.toLocaleDateString([], { month: "short", day: "numeric", timeZone: "UTC" });
  }
  return date.toISOString().slice(11, step < 1 ? 20 + decimalsOf(step) : step < 60 ? 19 : 16);
}

/** @param {number} rough Seconds. */
function timeStep(rough) {
  if (rough < 1) return roundStep(Math.max(rough, 0.001));
  return CLOCK_STEPS.find((size) => size >= rough) ?? DAY * Math.ceil(rough / DAY);
}

/** @param {number} step */
function decimalsOf(step) {
  return Math.max(0, -Math.floor(Math.log10(step)));
}

/**
 * The smallest of 1, 2, 5, 10, 20 … that is at least `rough`.
 * @param {number} rough
 */
function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return decade * ([1, 2, 5].find((digit) => digit * decade >= rough) ?? 10);
}

/**
 * @param {number} step
 * @param {number} low
 * @param {number} high
 */
function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return length < 100 ? Array.from({ length }, (_, k) => (first + k) * step) : [];
}
