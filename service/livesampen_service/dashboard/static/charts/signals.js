/** The charts of a signal itself: its samples, an ECG's beats, and beat intervals. */

/** @import {Intervals, Value} from "../api/types.js" */
/** @import {Axis} from "./axes.js" */
/** @import {Line, Plot} from "./chart.js" */
import { count, moment, number, stopwatch } from "../format.js";
import { clock, elapsed, position } from "./axes.js";

/** A longer interval is a lost signal, and would flatten the others. */
const LONGEST_DRAWN_MS = 2500;

/**
 * Where samples lie: at their position or, if the rate is known, at their time.
 * @typedef {object} Placing
 * @property {number} start The first one's position.
 * @property {number | null} rate
 * @property {number} [epoch] The Unix time of position 0. It makes the axis a clock.
 */

/** @param {number | undefined} epoch */
function timeAxis(epoch) {
  return epoch === undefined ? elapsed : clock;
}

/**
 * @param {number} x
 * @param {Axis} axis
 */
function when(x, axis) {
  return axis === clock ? moment(x) : stopwatch(x, 3);
}

/**
 * @param {string} name
 * @param {string | null} unit
 * @param {Value[]} samples
 * @param {Placing} placing
 * @returns {Plot}
 */
export function samplesPlot(name, unit, samples, { start, rate, epoch }) {
  const axis = rate ? timeAxis(epoch) : position;
  const x = (/** @type {number} */ i) => (rate ? (epoch ?? 0) + (start + i) / rate : start + i);
  return {
    count: samples.length,
    x,
    axis,
    title: unit ? `${name}, ${unit}` : name,
    lines: [{ y: (i) => samples[i], style: "signal" }],
    gapAt: (i) => (samples[i] === null ? "Missing samples" : null),
    describe: (i) => [
      samples[i] === null ? "Missing" : `${number(samples[i], 7)} ${unit ?? ""}`.trim(),
      `Sample ${count(start + i)}`,
      ...(rate ? [when(x(i), axis)] : []),
    ],
  };
}

/**
 * Marks each beat on an ECG, and crosses those that end a rejected interval.
 * @param {Plot} ecg
 * @param {number} rate
 * @param {number[]} beats
 * @param {Intervals} intervals
 * @returns {Plot}
 */
export function withBeats(ecg, rate, beats, { rr, nn, time }) {
  const sampleAt = (/** @type {number} */ at) => Math.min(Math.round(at * rate), ecg.count - 1);
  const rejected = time.filter((_, i) => nn[i] === null && rr[i] !== null);
  const crossed = new Set(rejected.map(sampleAt));
  const others = beats.filter((at) => !crossed.has(sampleAt(at)));
  /** @type {(times: number[]) => Line} */
  const marks = (times) => ({
    points: { count: times.length, x: (i) => times[i] },
    y: (i) => ecg.lines[0].y(sampleAt(times[i])),
    sparse: true,
  });
  /** @type {Line[]} */
  const lines = [
    { ...marks(others), symbol: "dot", label: "Beat" },
    { ...marks(rejected), symbol: "cross", style: "rejected", label: "Ends a rejected interval" },
  ];
  return { ...ecg, lines: [...ecg.lines, ...lines] };
}

/**
 * @param {Intervals} intervals
 * @param {number} [epoch] The Unix time at which their `time` is 0.
 * @returns {Plot}
 */
export function intervalsPlot({ rr, nn, time }, epoch) {
  const axis = timeAxis(epoch);
  const x = (/** @type {number} */ i) => (epoch ?? 0) + time[i];
  /** @param {number} i */
  const rejected = (i) =>
    nn[i] === null && rr[i] !== null ? Math.min(rr[i], LONGEST_DRAWN_MS) : null;
  const measured = rr.filter((interval) => interval !== null).length;
  const accepted = nn.filter((interval) => interval !== null).length;
  return {
    count: rr.length,
    x,
    axis,
    title: "Beat intervals, ms",
    leastSpan: 100,
    lines: [
      { y: (i) => nn[i], style: "signal", label: `${count(accepted)} accepted` },
      { y: (i) => nn[i], style: "signal", symbol: "dot", sparse: true },
      {
        y: rejected,
        symbol: "cross",
        style: "rejected",
        label: `${count(measured - accepted)} rejected`,
      },
    ],
    gapAt: (i) => (rr[i] === null ? "No beats" : null),
    describe: (i) => [
      rr[i] === null ? "No beats" : `${count(rr[i])} ms${nn[i] === null ? ", rejected" : ""}`,
      when(x(i), axis),
    ],
  };
}
