/** What a reading or an analysis can hold: how each number is named and written. */

/** @import {Result, Value} from "./api/types.js" */
import { count, entropy, NO_VALUE, number } from "./format.js";

export const LEAST_ENTROPY_SPAN = 0.1;

/**
 * @typedef {object} Quantity
 * @property {string} label
 * @property {(value: number) => string} write
 * @property {string} [unit]
 * @property {number} [factor] From the API's number to the one in that unit.
 * @property {number} [leastSpan] Of its chart.
 * @property {boolean} [isEntropy]
 * @property {(k: number) => string} [part] Names each value, if it is a list.
 */

/** @type {(label: string, part?: (k: number) => string) => Quantity} */
const anEntropy = (label, part) => {
  return { label, part, write: entropy, leastSpan: LEAST_ENTROPY_SPAN, isEntropy: true };
};
/** @param {number} value */
const tenths = (value) => value.toFixed(1);

/** @type {Record<string, Quantity>} */
export const QUANTITIES = {
  sampen: anEntropy("SampEn"),
  heart_rate: { label: "Heart rate", unit: "bpm", write: count, leastSpan: 5 },
  coverage: { label: "Coverage", unit: "%", factor: 100, write: count, leastSpan: 10 },
  rmssd: { label: "RMSSD", unit: "ms", write: tenths, leastSpan: 5 },
  sdnn: { label: "SDNN", unit: "ms", write: tenths, leastSpan: 5 },
  apen: anEntropy("ApEn"),
  qse: anEntropy("QSE"),
  cosen: anEntropy("COSEn"),
  fuzzy: anEntropy("Fuzzy entropy"),
  cross: anEntropy("Cross-SampEn"),
  orders: anEntropy("SampEn for 0 … m", (k) => `m = ${k}`),
  mse: anEntropy("Multiscale", (k) => `Scale ${k + 1}`),
  tolerance: { label: "Tolerance used", write: number },
};

/** What a sensor's `measures` can add to its readings, beside the error bar. */
export const LIVE_MEASURES = ["apen", "qse", "cosen", "fuzzy", "orders", "mse"];

/** @param {Result} result */
export function quantitiesIn(result) {
  return Object.keys(QUANTITIES).filter((name) => name in result);
}

/**
 * A quantity's values, in its unit: one, or those of its list.
 * @param {Result} result
 * @param {string} name
 * @returns {Value[]}
 */
export function valuesOf(result, name) {
  const given = /** @type {Record<string, Value | Value[] | undefined>} */ (result)[name];
  const { factor = 1 } = QUANTITIES[name];
  return [given ?? null].flat().map((value) => (value === null ? null : value * factor));
}

/**
 * @param {Result} result
 * @param {string} name
 * @param {string | null} [signalUnit] It is the tolerance's.
 */
export function written(result, name, signalUnit) {
  const { write, unit = name === "tolerance" ? signalUnit : "" } = QUANTITIES[name];
  const suffix = unit === "%" ? unit : unit ? ` ${unit}` : "";
  const values = valuesOf(result, name);
  return values.map((value) => (value === null ? NO_VALUE : write(value) + suffix)).join(", ");
}

/** @param {Result} result */
export function errorBar({ ci_low = null, ci_high = null }) {
  if (ci_low === null || ci_high === null) return "";
  return `95% interval ${entropy(ci_low)} to ${entropy(ci_high)}`;
}
