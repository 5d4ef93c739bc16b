/** @import {Recording} from "../../api/types.js" */
/** @import {App} from "../../main.js" */
/** @import {Values} from "../../ui/fields.js" */
/** @import {Opened} from "./page.js" */
import { LIVE_MEASURES } from "../../quantities.js";
import { Replay } from "../../sources/replay.js";
import { sensorIdFrom } from "../../sources/source.js";
import { field, form, numberInput, panel, sensorInput, submitButton } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { stem } from "../../ui/download.js";
import { picked, windowOf } from "./options.js";

const DEFAULT_RATE = 10;
const LONGEST_UNIT = 40;

/**
 * @param {App} app
 * @param {Opened} opened
 * @param {() => Values | null} typed The options in the form.
 */
export function replayPanel(app, { name, recording }, typed) {
  const sensor = sensorInput({ required: true, value: unusedId(app, sensorIdFrom(stem(name))) });
  const ownRate = naturalRate(recording);
  const rate = numberInput({ required: true, min: 0.001, value: ownRate ?? DEFAULT_RATE });
  const start = () => {
    const options = typed();
    if (!options) return;
    const settings = settingsOf(options, recording);
    const plan = { sensor: sensor.value, rate: rate.valueAsNumber, settings };
    app.sources.add(new Replay(name, recording.samples, plan));
  };
  const hint = ownRate ? "It starts at the recording's own rate." : "The file gives no rate.";
  const fields = [field("Sensor", sensor), field("Speed, in samples a second", rate, hint)];
  const buttons = h("div", { class: "row" }, submitButton("Replay"));
  return panel("Replay it live", [], form(start, ...fields, buttons));
}

/**
 * The sensor measures as an analysis with these options does.
 * @param {Values} options
 * @param {Recording} recording
 */
function settingsOf(options, recording) {
  const { signal = "plain", measure = "sampen" } = options;
  const matching = measure === "cosen" ? [] : ["m", "r", "tolerance", "delay", "strict", "sd"];
  const intervals = signal === "rr";
  return {
    ...picked(options, ["clean", "min", "max", ...matching]),
    signal,
    window: options.window ?? (signal === "plain" ? windowOf(options, recording) : "5m"),
    measures: options.ci ? "ci" : LIVE_MEASURES.find((name) => name === measure),
    rate: intervals ? null : (options.rate ?? recording.rate),
    unit: intervals ? (options.unit ?? unitOf(recording)) : recording.unit?.slice(0, LONGEST_UNIT),
  };
}

/**
 * No heart beats once in under 10 ms, or in over 10 s.
 * @param {Recording} recording Of beat intervals.
 */
function unitOf({ samples }) {
  const present = samples.filter((sample) => sample !== null);
  return 2 * present.filter((interval) => interval < 10).length > present.length ? "s" : "ms";
}

/**
 * Samples a second: the file's own rate or, for beat intervals, the mean heart rate.
 * @param {Recording} recording
 */
function naturalRate({ rate, beat_unit, samples, duration }) {
  if (rate) return Number(rate.toPrecision(6));
  const intervals = samples.filter((sample) => sample !== null);
  const total = intervals.reduce((sum, interval) => sum + interval, 0);
  const pace = beat_unit
    ? intervals.length / (beat_unit * total)
    : samples.length / (duration ?? 0);
  return Number.isFinite(pace) && pace > 0 ? Number(pace.toPrecision(3)) : null;
}

/**
 * @param {App} app
 * @param {string} wanted
 */
function unusedId({ feed }, wanted) {
  let id = wanted;
  for (let copy = 2; feed.sensors.has(id); copy++) id = `${wanted}-${copy}`;
  return id;
}
