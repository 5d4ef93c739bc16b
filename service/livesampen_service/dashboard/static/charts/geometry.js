/** From points to pixels. Whatever the number of points, the result is bounded by the width. */

/** @import {Value} from "../api/types.js" */

/**
 * The range of some lines' values, at least `leastSpan` wide, or null if there are none.
 * @param {{count: number, y: (i: number) => Value}[]} lines
 * @param {number} leastSpan
 * @returns {[number, number] | null}
 */
export function extent(lines, leastSpan) {
  let [low, high] = [Infinity, -Infinity];
  for (const { count, y } of lines) {
    for (let i = 0; i < count; i++) {
      const value = y(i);
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return null;
  if (low === high && !leastSpan) return [low - (Math.abs(low) || 1), low + (Math.abs(low) || 1)];
  const span = Math.max(high - low, leastSpan);
  const margin = (span * 1.12 - (high - low)) / 2;
  return [low >= 0 ? Math.max(low - margin, -span * 0.03) : low - margin, high + margin];
}

/**
 * @param {number[]} from
 * @param {number[]} to
 * @returns {(value: number) => number}
 */
export function scale([low, high], [start, end]) {
  if (low === high) return () => (start + end) / 2;
  return (value) => start + ((value - low) / (high - low)) * (end - start);
}

/**
 * An SVG path that lifts the pen at every null. Points in one column of pixels become its
 * extremes, so no spike is lost.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {(i: number) => Value} y
 */
export function linePath(count, x, y) {
  let path = "";
  let joined = false;
  for (let i = 0; i < count; ) {
    const left = x(i);
    const startsJoined = joined && y(i) !== null;
    let [top, bottom, first, last] = [Infinity, -Infinity, NaN, NaN];
    do {
      const value = y(i);
      joined = value !== null;
      if (value === null) continue;
      if (Number.isNaN(first)) first = value;
      top = Math.min(top, value);
      bottom = Math.max(bottom, value);
      last = value;
    } while (++i < count && x(i) - left < 1);
    if (Number.isNaN(first)) continue;
    path += `${startsJoined ? "L" : "M"}${left.toFixed(1)} ${first.toFixed(1)}`;
    if (top < bottom) path += `V${top.toFixed(1)}V${bottom.toFixed(1)}V${last.toFixed(1)}`;
    else if (!startsJoined) path += "h0"; // a lone point shows as a dot
  }
  return path;
}

/**
 * The outline of the area between two lines, broken wherever either has no value.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {(i: number) => Value} low
 * @param {(i: number) => Value} high
 */
export function areaPath(count, x, low, high) {
  let [path, forth, back, drawn] = ["", "", "", -Infinity];
  for (let i = 0; i <= count; i++) {
    const [bottom, top] = i < count ? [low(i), high(i)] : [null, null];
    if (bottom === null || top === null) {
      if (forth) path += `M${forth.slice(1)}${back}Z`;
      forth = back = "";
    } else if (x(i) - drawn >= 0.5) {
      drawn = x(i);
      forth += `L${drawn.toFixed(1)} ${top.toFixed(1)}`;
      back = `L${drawn.toFixed(1)} ${bottom.toFixed(1)}${back}`;
    }
  }
  return path;
}

/**
 * The points from `low` to `high`, with a neighbour on each side for a line to run to.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {number[]} range
 */
export function within(count, x, [low, high]) {
  if (!count) return { first: 0, count: 0 };
  let [first, last] = [nearest(count, x, low), nearest(count, x, high)];
  while (first > 0 && x(first) >= low) first--;
  while (last < count - 1 && x(last) <= high) last++;
  return { first, count: last - first + 1 };
}

/**
 * The stretches without a value, each reaching to the values on either side.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {(i: number) => string | null} reasonAt
 */
export function gapBands(count, x, reasonAt) {
  /** @type {{left: number, right: number, reason: string}[]} */
  const bands = [];
  for (let i = 0; i < count; i++) {
    const reason = reasonAt(i);
    if (!reason) continue;
    const left = x(Math.max(i - 1, 0));
    const right = x(i + 1 < count && !reasonAt(i + 1) ? i + 1 : i);
    const last = bands.at(-1);
    if (last?.reason === reason && left - last.right < 1) last.right = right;
    else bands.push({ left, right, reason });
  }
  return bands;
}

/**
 * The point nearest to `target`, where `x` never falls.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {number} target
 */
export function nearest(count, x, target) {
  let [low, high] = [0, count - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x(middle) <= target) low = middle;
    else high = middle;
  }
  return target - x(low) <= x(high) - target ? low : high;
}
