/** What each chart shows. */

/** @import {LiveReading, Reading, Value} from "../api/types.js" */
/** @import {Plot} from "./chart.js" */
import { count, entropy, moment, number } from "../format.js";
import { gapOf, shownValue } from "../wording.js";
import { clock, counting, logarithmic } from "./axes.js";
import { nearest } from "./geometry.js";
import { timeline } from "./timeline.js";

export const LEAST_ENTROPY_SPAN = 0.1;
const PAUSE = "Nothing received";
const MISSING = "Missing samples";
const UNDEFINED = "Too few matches";

/**
 * @param {LiveReading[]} readings
 * @returns {Plot}
 */
export function historyPlot(readings) {
  const { places, byTime } = timeline(readings);
  const warming = (/** @type {number} */ i) => places[i]?.reading?.status === "warming";
  const value = (/** @type {number} */ i) => shownValue(places[i].reading);
  return {
    count: places.length,
    x: (i) => places[i].x,
    axis: byTime ? clock : counting,
    axisTitle: byTime ? "Time" : "Sample",
    leastSpan: LEAST_ENTROPY_SPAN,
    lines: [
      { y: (i) => (warming(i) || warming(i - 1) ? value(i) : null), style: "provisional" },
      { y: (i) => (warming(i) ? null : value(i)), marked: [places.length - 1] },
    ],
    gapAt(i) {
      const { reading } = places[i];
      return reading ? (gapOf(reading)?.label ?? null) : PAUSE;
    },
    describe(i) {
      const { reading } = places[i];
      return reading ? [...readingLines(reading), moment(reading.time)] : [PAUSE];
    },
  };
}

/** @param {Reading} reading */
function readingLines(reading) {
  const provisional = reading.status === "warming" ? " (warming up)" : "";
  const missing = reading.missing ? `, ${count(reading.missing)} missing in the window` : "";
  return [
    gapOf(reading)?.label ?? `SampEn ${entropy(reading.sampen)}${provisional}`,
    `A ${count(reading.a)} · B ${count(reading.b)}`,
    `After sample ${count(reading.index)}${missing}`,
  ];
}

/**
 * @param {Value[]} samples
 * @param {number} start
 * @returns {Plot}
 */
export function samplesPlot(samples, start) {
  return {
    count: samples.length,
    x: (i) => start + i,
    axis: counting,
    axisTitle: "Sample",
    lines: [{ y: (i) => samples[i], style: "signal" }],
    gapAt: (i) => (samples[i] === null ? MISSING : null),
    describe: (i) => [
      samples[i] === null ? "Missing" : number(samples[i], 7),
      `Sample ${count(start + i)}`,
    ],
  };
}

/** @typedef {{index: number[], sampen: Value[], a: number[], b: number[], tolerance: Value[]}} Rolling */

/**
 * For the window before each of these ends, why it holds no signal, or null if it holds one.
 * @param {Value[]} samples
 * @param {number} window
 * @param {number[]} ends In rising order.
 */
function blankWindows(samples, window, ends) {
  let [next, newest, newestOther] = [0, -1, -1];
  return ends.map((end) => {
    for (; next < end; next++) {
      if (samples[next] === null) continue;
      if (samples[next] !== samples[newest]) newestOther = newest;
      newest = next;
    }
    if (newest < end - window) return MISSING;
    return newestOther < end - window ? "Flat signal" : null;
  });
}

/**
 * @param {Rolling} rolling
 * @param {Value[]} samples
 * @param {number} window
 * @returns {Plot}
 */
export function rollingPlot({ index, sampen, a, b }, samples, window) {
  const blanks = blankWindows(samples, window, index);
  /** @param {number} i */
  const gapAt = (i) => {
    if (blanks[i] || sampen[i] !== null) return blanks[i];
    return b[i] ? UNDEFINED : "No matches";
  };
  return {
    count: index.length,
    x: (i) => index[i],
    axis: counting,
    axisTitle: "Sample at the end of the window",
    leastSpan: LEAST_ENTROPY_SPAN,
    lines: [{ y: (i) => (gapAt(i) ? null : sampen[i]), marked: index.length === 1 ? [0] : [] }],
    gapAt,
    describe: (i) => [
      gapAt(i) ?? `SampEn ${entropy(sampen[i])}`,
      `A ${count(a[i])} · B ${count(b[i])}`,
      `After sample ${count(index[i])}`,
    ],
  };
}

/** @typedef {{scale: number[], mse: Value[]}} Multiscale */

/**
 * @param {Multiscale} multiscale
 * @returns {Plot}
 */
export function multiscalePlot({ scale, mse }) {
  return {
    count: scale.length,
    x: (i) => scale[i],
    axis: counting,
    axisTitle: "Scale",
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
    axis: logarithmic,
    axisTitle: "r, in standard deviations",
    lines: sampen.map((row, k) => ({
      y: (i) => row[i],
      style: `series-${k + 1}`,
      marked: r_max[k] === null ? [] : [nearest(r.length, x, r_max[k])],
    })),
    gapAt: (i) => (sampen.every((row) => row[i] === null) ? UNDEFINED : null),
    describe: (i) => [
      `r = ${number(r[i], 3)}`,
      ...sampen.map((row, k) => `m = ${m[k]}: ${row[i] === null ? UNDEFINED : entropy(row[i])}`),
    ],
  };
}
