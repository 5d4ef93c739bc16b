/** Why a reading has no value, or one that is not to be trusted, in plain words. */

/** @import {Result} from "./api/types.js" */

const POOR_SHARE = 0.2;

/** @type {Record<string, {label: string, advice: string, noSignal?: boolean}>} */
const GAPS = {
  missing: {
    label: "Samples missing",
    noSignal: true,
    advice: "Every sample in the window is missing, or outside the sensor's min and max.",
  },
  flat: {
    label: "Flat signal",
    noSignal: true,
    advice: "Every sample in the window is the same, as when a lead is off.",
  },
  noMatches: {
    label: "No matches",
    advice: "No two templates match (B = 0). Try a larger tolerance or window.",
  },
  fewMatches: {
    label: "Too few matches",
    advice: "No match lasts one sample longer (A = 0). Try a larger tolerance or window.",
  },
  early: {
    label: "Warming up",
    advice: "There are too few samples for a value yet.",
  },
};

/**
 * Why a reading has no value to show, or null if it has one.
 * A flat signal's SampEn is 0 by the formula, but says nothing about the wearer.
 * @param {Result} reading
 */
export function gapOf({ status, sampen, n, missing, tolerance, b }) {
  if (n && missing === n) return GAPS.missing;
  if (status === "flat") return GAPS.flat;
  if (status === "warming" && (sampen === null || (!sampen && !tolerance))) return GAPS.early;
  if (sampen !== null) return null;
  return b === 0 ? GAPS.noMatches : GAPS.fewMatches;
}

/**
 * Why a value is not to be trusted, or null. History holds no states, so the charts need this.
 * @param {Result} reading
 */
export function doubtOf({ status, n = 0, missing = 0, coverage }) {
  if (status === "warming") return "warming up";
  const lacking = coverage === undefined ? missing / n : 1 - (coverage ?? 0);
  return lacking > POOR_SHARE ? "poor signal" : null;
}

/** @param {Result | null | undefined} reading */
export function shownValue(reading) {
  return reading && !gapOf(reading) ? (reading.sampen ?? null) : null;
}
