/** Places readings along an axis, though senders' clocks repeat, pause and jump back. */

/** @import {LiveReading} from "../api/types.js" */
import { clock, elapsed, LAST_DATE, position } from "./axes.js";

const LEAST_PAUSE_SECONDS = 5;
const LONGEST_BACKLOG_SECONDS = 60;

export const AXES = { clock, elapsed, index: position };

/**
 * @typedef {keyof typeof AXES} Along
 * @typedef {{x: number, reading: LiveReading | null}} Place No reading means a pause.
 */

/**
 * The clock where that can order the readings; else the signal's own time, or else their index.
 * A recording that was sent much faster than it happened also keeps its own time.
 * @param {LiveReading[]} readings
 * @returns {Along}
 */
export function bestAxis(readings) {
  /** @param {"time" | "elapsed"} field */
  const steady = (field) =>
    readings.every((reading, i) => {
      const value = reading[field] ?? NaN;
      return value >= (readings[i - 1]?.[field] ?? 0) && value < LAST_DATE;
    });
  /** @param {"time" | "elapsed"} field */
  const span = (field) => (readings.at(-1)?.[field] ?? 0) - (readings[0]?.[field] ?? 0);
  const timed = steady("elapsed");
  const hurried = timed && span("elapsed") > 2 * span("time") + LONGEST_BACKLOG_SECONDS;
  const ordered = byMessage(readings).length >= 3 && span("time") >= 2 && steady("time");
  return ordered && !hurried ? "clock" : timed ? "elapsed" : "index";
}

/**
 * A reading that would lie before an earlier one is left out.
 * @param {LiveReading[]} readings
 * @param {Along} along
 * @returns {Place[]}
 */
export function timeline(readings, along) {
  const field = along === "clock" ? "time" : along;
  let latest = -Infinity;
  const places = readings.flatMap((reading) => {
    const x = reading[field];
    if (x === undefined || x < latest) return [];
    latest = x;
    return [{ x, reading }];
  });
  if (along !== "clock") return places;
  const messages = byMessage(places.map(({ reading }) => reading));
  const ends = messages.map((message) => message[message.length - 1]);
  const paces = ends.slice(1).map((end, k) => pace(ends[k], end));
  const usual = paces.sort((a, b) => a - b)[(paces.length - 1) >> 1] ?? 0;
  return messages.flatMap((message, k) => placed(message, ends[k - 1], usual));
}

/**
 * The readings of one message share its time.
 * @param {LiveReading[]} readings
 */
function byMessage(readings) {
  /** @type {LiveReading[][]} */
  const messages = [];
  for (const reading of readings) {
    const last = messages.at(-1);
    if (last?.[0].time === reading.time) last.push(reading);
    else messages.push([reading]);
  }
  return messages;
}

/**
 * Seconds a sample.
 * @param {LiveReading} earlier
 * @param {LiveReading} later
 */
function pace(earlier, later) {
  return (later.time - earlier.time) / (later.index - earlier.index);
}

/**
 * Spreads a message's readings over the time that its samples took, after a pause if there was one.
 * @param {LiveReading[]} message
 * @param {LiveReading | undefined} before
 * @param {number} usualPace
 * @returns {Place[]}
 */
function placed(message, before, usualPace) {
  const end = message[message.length - 1];
  const expected = before ? usualPace * (end.index - before.index) : 0;
  const paused = before && end.time - before.time > 3 * expected + LEAST_PAUSE_SECONDS;
  const perSample = before && !paused ? pace(before, end) : usualPace;
  const places = message.map((reading) => {
    return { x: end.time - (end.index - reading.index) * perSample, reading };
  });
  if (!paused) return places;
  const pause = [before.time + 0.001, places[0].x - 0.001].map((x) => ({ x, reading: null }));
  return [...pause, ...places];
}
