/** The chart of a quantity as the window moves on: of a sensor's history, or along a recording. */

/** @import {Period, LiveReading, Result} from "../api/types.js" */
/** @import {Axis} from "./axes.js" */
/** @import {Line, Plot, Rule} from "./chart.js" */
/** @import {Along} from "./timeline.js" */
import { breaks } from "../changes.js";
import { count, moment, stopwatch } from "../format.js";
import { errorBar, QUANTITIES, valuesOf, written } from "../quantities.js";
import { doubtOf, gapOf } from "../wording.js";
import { nearest } from "./geometry.js";
import { timeline } from "./timeline.js";

const DOUBTFUL = "Warming or poor";
const PAUSE = "Nothing received";
export const SERIES_STYLES = 6;
const MOST_KEYS = 8;

/**
 * @typedef {object} Place Without a reading it is a pause, or a change of settings.
 * @property {number} x
 * @property {Result | null} reading
 * @property {string} [change]
 *
 * @typedef {object} Course One signal's readings along an axis.
 * @property {string} label
 * @property {Place[]} places
 * @property {boolean} [live] Whether its last reading is the current one.
 */

/**
 * A sensor's readings, with a place between those that different settings gave.
 * @param {{readings: LiveReading[], periods: Period[]}} trace
 * @param {Along} along
 * @returns {Place[]}
 */
export function historyPlaces({ readings, periods }, along) {
  const pending = breaks(periods);
  /** @type {Place[]} */
  const places = [];
  for (const place of timeline(readings, along)) {
    const passed = pending.filter(({ index }) => index < (place.reading?.index ?? 0));
    const before = places.at(-1);
    pending.splice(0, passed.length);
    if (passed.length && before) {
      const change = passed.map(({ label }) => label).join("; ");
      places.push({ x: (before.x + place.x) / 2, reading: null, change });
    }
    places.push(place);
  }
  return places;
}

/**
 * The cursor reads the first course that has readings, and tells the others' values there.
 * @param {string} name
 * @param {Course[]} courses
 * @param {{axis: Axis, unit: string | null, limits?: Rule[]}} frame `unit` is the signal's.
 * @returns {Plot}
 */
export function coursePlot(name, courses, { axis, unit: signalUnit, limits }) {
  const { label, leastSpan, unit = name === "tolerance" ? signalUnit : "" } = QUANTITIES[name];
  const lead = courses.find(({ places }) => places.length) ?? courses[0];
  const { places } = lead;
  const several = courses.length > 1;
  const lines = courses.flatMap((course, k) => {
    const points = course === lead ? undefined : pointsOf(course);
    const own = linesOf(course, name, several ? `series-${k + 1}` : null);
    return own.map((line) => ({ ...line, points }));
  });
  /** @param {Result} reading */
  const said = (reading) => whyNone(reading, name) ?? written(reading, name, signalUnit);
  return {
    ...pointsOf(lead),
    axis,
    title: unit ? `${label}, ${unit}` : label,
    leastSpan,
    limits,
    lines,
    events: courses
      .flatMap((course) => changesOf(course, several))
      .sort((a, b) => a.value - b.value),
    gapAt(i) {
      const { reading, change } = places[i];
      return reading ? whyNone(reading, name) : change ? null : PAUSE;
    },
    describe(i) {
      const { x, reading, change } = places[i];
      if (!reading) return change ? ["Settings changed", change] : [PAUSE];
      if (!several) return [...valueLines(reading, name, signalUnit), ...whenLines(reading)];
      const each = courses.map((course) => {
        const there = readingAt(course, x);
        return `${course.label}: ${there ? said(there) : PAUSE}`;
      });
      return [...each, ...whenLines(reading).slice(-1)];
    },
  };
}

/** @param {Course} course */
function pointsOf({ places }) {
  return { count: places.length, x: (/** @type {number} */ i) => places[i].x };
}

/**
 * @param {Course} course
 * @param {number} x
 */
function readingAt({ places }, x) {
  const last = places.length - 1;
  const slack = last > 0 ? (2 * (places[last].x - places[0].x)) / last : 0;
  if (last < 0 || x < places[0].x - slack || x > places[last].x + slack) return null;
  return places[nearest(places.length, (i) => places[i].x, x)].reading;
}

/**
 * @param {Course} course
 * @param {boolean} named
 */
function changesOf({ label, places }, named) {
  return places.flatMap(({ x, change }) => {
    return change ? [{ value: x, label: named ? `${label}: ${change}` : change }] : [];
  });
}

/**
 * @param {Course} course
 * @param {string} name
 * @param {string | null} series Its style, if it is one of several.
 * @returns {Line[]}
 */
function linesOf({ label, places, live }, name, series) {
  const { part, isEntropy } = QUANTITIES[name];
  const values = places.map(({ reading }) => {
    return reading && !whyNone(reading, name) ? valuesOf(reading, name) : [];
  });
  if (part) {
    const parts = values.reduce((most, { length }) => Math.max(most, length), 0);
    return Array.from({ length: parts }, (_, k) => ({
      y: (i) => values[i][k] ?? null,
      style: series ?? `series-${(k % SERIES_STYLES) + 1}`,
      label: series ? (k ? "" : label) : k < MOST_KEYS ? part(k) : "",
    }));
  }
  const value = (/** @type {number} */ i) => values[i][0] ?? null;
  const doubtful = places.map(({ reading }) => isEntropy && reading && doubtOf(reading));
  const style = series ?? (isEntropy ? "" : "series-2");
  /** @type {Line[]} */
  const lines = [
    {
      y: (i) => (doubtful[i - 1] || doubtful[i] || doubtful[i + 1] ? value(i) : null),
      style: "provisional",
      label: !series && doubtful.some((doubt, i) => doubt && value(i) !== null) ? DOUBTFUL : "",
      outlying: doubtful.some((doubt, i) => !doubt && value(i) !== null),
    },
    {
      y: (i) => (doubtful[i] ? null : value(i)),
      style,
      label: series ? label : "",
      marked: live || places.length === 1 ? [places.length - 1] : [],
    },
  ];
  if (name !== "sampen") return lines;

  /** @type {(end: "ci_low" | "ci_high") => Line["y"]} */
  const bound = (end) => (i) =>
    doubtful[i] || value(i) === null ? null : (places[i].reading?.[end] ?? null);
  if (places.some(({ reading }) => reading?.ci_low !== undefined)) {
    const key = series ? "" : "95% interval";
    lines.unshift({ y: bound("ci_high"), floor: bound("ci_low"), style, label: key });
  }
  if (!series && places.some(({ reading }) => reading?.alert)) {
    const y = (/** @type {number} */ i) => (places[i].reading?.alert ? value(i) : null);
    lines.push({ y, style: "alerting", label: "Alert" });
  }
  return lines;
}

/**
 * @param {Result} reading
 * @param {string} name
 */
function whyNone(reading, name) {
  const gap = gapOf(reading);
  if (gap && (name === "sampen" || (gap.noSignal && QUANTITIES[name].isEntropy))) return gap.label;
  if (!(name in reading)) return "Not measured";
  return valuesOf(reading, name).every((value) => value === null)
    ? (gap?.label ?? "Undefined")
    : null;
}

/**
 * @param {Result} reading
 * @param {string} name
 * @param {string | null} unit
 */
function valueLines(reading, name, unit) {
  const doubt = doubtOf(reading);
  const value = `${QUANTITIES[name].label} ${written(reading, name, unit)}`;
  const first = whyNone(reading, name) ?? (doubt ? `${value} (${doubt})` : value);
  if (name !== "sampen") return [first];
  const { a, b = 0, alert } = reading;
  const counts = a === undefined ? "" : `A ${count(a)} · B ${count(b)}`;
  return [first, alert ? `Alert: ${alert}` : "", errorBar(reading), counts].filter(Boolean);
}

/** @param {Result} reading */
function whenLines({ index = 0, missing, time, elapsed, sensor }) {
  if (!sensor && elapsed !== undefined) return [`Window ending at ${stopwatch(elapsed)}`];
  const lacking = sensor && missing ? `, ${count(missing)} missing in the window` : "";
  return [`After sample ${count(index)}${lacking}`, ...(time === undefined ? [] : [moment(time)])];
}
