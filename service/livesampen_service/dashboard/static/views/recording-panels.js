/** @import {Query, Recording} from "../api/types.js" */
/** @import {Rolling} from "../charts/plots.js" */
/** @import {App} from "../main.js" */
/** @import {Row} from "../ui/download.js" */
/** @import {Match} from "../ui/match-fields.js" */
import { Chart } from "../charts/chart.js";
import { rollingPlot, samplesPlot } from "../charts/plots.js";
import { duration, number, plural, sentence } from "../format.js";
import { Replay } from "../sources/replay.js";
import { sensorIdFrom } from "../sources/source.js";
import {
  button,
  field,
  form,
  Notice,
  numberInput,
  panel,
  sensorInput,
  submitButton,
} from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { downloadCsv } from "../ui/download.js";
import { Figures } from "../ui/figures.js";
import { MatchFields } from "../ui/match-fields.js";
import { labelled, multiscalePanel, profilePanel } from "./analyses.js";

const DEFAULT_WINDOW = 300;
const DEFAULT_RATE = 10;
const WINDOW_SECONDS = 5;

/**
 * @typedef {object} Opened
 * @property {string} name The file's.
 * @property {Recording} recording
 * @property {(option: string, value: string) => void} answer Reads the file again, with this option.
 * @property {(path: string, query: Query, signal: AbortSignal) => Promise<any>} post Sends the file.
 */

/**
 * A recording that has been read: its analysis, and the form that replays it.
 * @param {App} app
 * @param {Opened} opened
 * @param {AbortSignal} signal
 */
export function recordingPanels(app, opened, signal) {
  const match = new MatchFields();
  match.value = { window: fittingWindow(opened.recording), m: 2, r: 0.2, tolerance: null };
  const results = h("div", { class: "stack" });
  const raw = signalPanel(opened);
  let running = new AbortController();
  signal.addEventListener("abort", () => running.abort());
  const analyse = () => {
    running.abort();
    running = new AbortController();
    results.replaceChildren(raw, ...analysisPanels(opened, match.value, running.signal));
  };
  analyse();
  const fields = h("div", { class: "fields" }, ...match.elements);
  const settings = form(analyse, fields, h("div", { class: "row" }, submitButton("Analyse")));
  const chosen = () => (settings.reportValidity() ? match.value : null);
  const side = [replayPanel(app, opened, chosen), panel("Settings", [], settings)];
  return h("div", { class: "with-side" }, results, h("div", { class: "stack" }, ...side));
}

/** @param {Recording} recording */
function fittingWindow({ rate, samples }) {
  const wanted = Math.max(DEFAULT_WINDOW, Math.round((rate ?? 0) * WINDOW_SECONDS));
  return Math.max(4, wanted < samples.length ? wanted : samples.length >> 1);
}

/** @param {Opened} opened */
function signalPanel({ recording, answer }) {
  const { name, unit, rate, samples, notes } = recording;
  const chart = new Chart("The recording's samples");
  chart.show(samplesPlot(samples, 0));
  const facts = [
    unit ? `${name}, in ${unit}` : name,
    plural(samples.length, "sample"),
    ...(rate ? [`${number(rate)} Hz`, duration(samples.length / rate)] : []),
  ];
  const remarks = notes.map((note) => {
    const [fact, option] = note.split(/; (--mark-gaps)/);
    const mark = option
      ? button("Match nothing across them", () => answer("mark_gaps", "true"))
      : "";
    return h("div", { class: "row notice" }, sentence(fact), mark);
  });
  return panel(
    "Signal",
    [h("span", { class: "subtitle" }, facts.join(" · "))],
    chart.element,
    ...remarks,
  );
}

/**
 * @param {Opened} opened
 * @param {Match} settings
 * @param {AbortSignal} signal
 */
function analysisPanels({ name, recording, post }, { window, ...match }, signal) {
  /** @type {import("./analyses.js").Subject} */
  const subject = {
    name: stem(name),
    analyse(measure, query) {
      const parameters = measure === "profile" ? query : { ...match, ...query };
      return post(`analysis/${measure}`, parameters, signal);
    },
  };
  return [
    entropyPanel(subject, window, recording),
    h("div", { class: "pair" }, multiscalePanel(subject), profilePanel(subject)),
  ];
}

/**
 * @param {import("./analyses.js").Subject} subject
 * @param {number} window
 * @param {Recording} recording
 */
function entropyPanel({ name, analyse }, window, recording) {
  const figures = new Figures("SampEn");
  const chart = new Chart("SampEn of a sliding window");
  const [rollingNotice, wholeNotice] = [new Notice(), new Notice()];
  /** @type {Row[]} */
  let table = [];
  const csv = button("CSV", () => downloadCsv(`${name}-rolling.csv`, table), {
    "aria-label": "Download the sliding SampEn as CSV",
    hidden: true,
  });
  const rolling = async () => {
    /** @type {Rolling} */
    const result = await analyse("rolling", { window });
    chart.show(rollingPlot(result, recording.samples, window));
    const columns = /** @type {const} */ (["index", "sampen", "a", "b", "tolerance"]);
    const rows = result.index.map((_, i) => columns.map((column) => result[column][i]));
    table = labelled([[...columns], ...rows], recording.name);
    csv.hidden = false;
  };
  const whole = async () => figures.show(await analyse("sampen", {}), "Of the whole recording");
  // One after the other, since a server runs only a few analyses at once.
  rollingNotice
    .during("Computing the sliding window…", rolling)
    .then(() => wholeNotice.during("Computing the whole recording…", whole));
  const parts = [figures.element, wholeNotice.element, chart.element, rollingNotice.element];
  return panel("Sample entropy", [csv], ...parts);
}

/**
 * @param {App} app
 * @param {Opened} opened
 * @param {() => Match | null} chosenSettings
 */
function replayPanel(app, { name, recording }, chosenSettings) {
  const sensor = sensorInput({ required: true, value: unusedId(app, sensorIdFrom(stem(name))) });
  const ownRate = naturalRate(recording);
  const rate = numberInput({ required: true, min: 0.001, value: ownRate ?? DEFAULT_RATE });
  const start = () => {
    const settings = chosenSettings();
    if (!settings) return;
    const plan = { sensor: sensor.value, rate: rate.valueAsNumber, settings };
    app.sources.add(new Replay(name, recording.samples, plan));
  };
  const hint = ownRate ? "It starts at the recording's own rate." : "The file gives no rate.";
  const fields = [field("Sensor", sensor), field("Samples a second", rate, hint)];
  const buttons = h("div", { class: "row" }, submitButton("Replay"));
  return panel("Replay it live", [], form(start, ...fields, buttons));
}

/**
 * Samples a second: the file's own rate or, for beat intervals, the mean heart rate.
 * @param {Recording} recording
 */
function naturalRate({ rate, beat_unit, samples }) {
  if (rate) return Number(rate.toPrecision(6));
  if (!beat_unit) return null;
  const intervals = samples.filter((sample) => sample !== null);
  const seconds = beat_unit * intervals.reduce((sum, interval) => sum + interval, 0);
  return Number((intervals.length / seconds).toPrecision(3));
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

/** @param {string} filename */
function stem(filename) {
  return filename.replace(/(\.\w{1,5})?(\.gz)?$/i, "");
}
