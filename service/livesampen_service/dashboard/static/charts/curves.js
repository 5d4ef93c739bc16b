/** The charts of a multiscale curve and of a profile. */

/** @import {Value} from "../api/types.js" */
/** @import {Plot} from "./chart.js" */
import { entropy, number } from "../format.js";
import { LEAST_ENTROPY_SPAN } from "../quantities.js";
import { counting, logarithmic } from "./axes.js";
import { SERIES_STYLES } from "./courses.js";
import { nearest } from "./geometry.js";

const UNDEFINED = "Too few matches";

/** @typedef {{scale: number[], mse: Value[]}} Multiscale */

/**
 * @param {Multiscale} multiscale
 * @returns {Plot}
 */
export function multiscalePlot({ scale, mse }) {
  return {
    count: scale.length,
    x: (i) => scale[i],
    axis: { ...counting, title: "Scale" },
    leastSpan: LEAST_ENTROPY_SPAN,
    lines: [{ y: (i) => mse[i], marked: [...scale.keys()] }],
    gapAt: (i) => (mse[i] === null ? UNDEFINED : null),
    describe: (i) => [
      mse[i] === null ? UNDEFINED : `SampEn ${entropy(mse[i])}`,
      `Scale ${scale[i]}`,
    ],
  };
}

/**
 * @typedef {object} Profile
 * @property {number[]} m
 * @property {number[]} r
 * @property {Value[][]} sampen
 * @property {Value[]} r_max
 * @property {Value[]} sampen_at_r_max
 * @property {Value[]} [r_max_apen]
 */

/**
 * @param {Profile} profile
 * @returns {Plot}
 */
export function profilePlot({ m, r, sampen, r_max }) {
  const x = (/** @type {number} */ i) => r[i];
  return {
    count: r.length,
    x,
    axis: { ...logarithmic, title: "r, in standard deviations" },
    lines: sampen.map((row, k) => ({
      y: (i) => row[i],
      style: `series-${(k % SERIES_STYLES) + 1}`,
      marked: r_max[k] === null ? [] : [nearest(r.length, x, r_max[k])],
    })),
    gapAt: (i) => (sampen.every((row) => row[i] === null) ? UNDEFINED : null),
    describe: (i) => [
      `r = ${number(r[i], 3)}`,
      ...sampen.map((row, k) => `m = ${m[k]}: ${row[i] === null ? UNDEFINED : entropy(row[i])}`),
    ],
  };
}
