/** An analysis in windows, as the places of a chart and as rows of a table. */

/** @import {Recording, Result, Value} from "../../api/types.js" */
/** @import {Place} from "../../charts/courses.js" */
/** @import {Row} from "../../ui/download.js" */
import { QUANTITIES } from "../../quantities.js";

/** @typedef {{index: number[], end?: number[], parameters: Record<string, any>}} Frame */
/** @typedef {Frame & Record<string, any>} Windows Each field has a value for each window. */

/** Programs read the first five by position. */
const FIELDS = ["index", "sampen", "a", "b", "tolerance", "end", "stderr", "ci_low", "ci_high"];

/** @param {Windows} windows */
function fieldsOf(windows) {
  const names = new Set([...FIELDS, ...Object.keys(QUANTITIES)]);
  return [...names].filter((name) => Array.isArray(windows[name]));
}

/**
 * @param {Windows} windows
 * @param {Pick<Recording, "samples" | "rate" | "intervals">} recording
 * @returns {Place[]}
 */
export function windowPlaces(windows, { samples, rate, intervals }) {
  const { index, end, parameters } = windows;
  const names = fieldsOf(windows);
  const { window } = parameters;
  const size = typeof window === "number" ? window : Math.round(parseFloat(window) * (rate ?? 0));
  const health = intervals ? [] : healthOf(samples, size, index);
  return index.map((position, i) => {
    const values = Object.fromEntries(names.map((name) => [name, windows[name][i]]));
    return { x: end?.[i] ?? position, reading: { ...values, ...health[i], elapsed: end?.[i] } };
  });
}

/**
 * What a live reading would say of each window: how many samples are missing, and if it is flat.
 * @param {Value[]} samples
 * @param {number} size
 * @param {number[]} ends In rising order.
 * @returns {Result[]}
 */
function healthOf(samples, size, ends) {
  let [next, missing, newest, newestOther] = [0, 0, -1, -1];
  return ends.map((end) => {
    for (; next < end; next++) {
      if (samples[next - size] === null) missing--;
      if (samples[next] === null) {
        missing++;
        continue;
      }
      if (samples[next] !== samples[newest]) newestOther = newest;
      newest = next;
    }
    return { n: size, missing, status: newestOther < end - size ? "flat" : "ok" };
  });
}

/**
 * @param {Windows} windows
 * @returns {Row[]}
 */
export function windowRows(windows) {
  const names = fieldsOf(windows);
  const header = names.flatMap((name) => {
    const places = windows[name === "mse" ? "scale" : "m"];
    return QUANTITIES[name]?.part ? places.map((/** @type {number} */ k) => `${name}_${k}`) : name;
  });
  return [header, ...windows.index.map((_, i) => names.flatMap((name) => windows[name][i]))];
}
