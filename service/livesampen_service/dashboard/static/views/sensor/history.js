/** @import {Feed, Sensor} from "../../api/feed.js" */
/** @import {Along} from "../../charts/timeline.js" */
import { request, sensorPath } from "../../api/http.js";
import { Study } from "../../api/study.js";
import { countedUnit } from "../../changes.js";
import { coursePlot, SERIES_STYLES } from "../../charts/courses.js";
import { Stack } from "../../charts/stack.js";
import { AXES } from "../../charts/timeline.js";
import { localTime, number, unixTime } from "../../format.js";
import { QUANTITIES } from "../../quantities.js";
import {
  keepInLink,
  link,
  linkedChoices,
  linkedPath,
  linkedRange,
  rangeChoices,
} from "../../routes.js";
import { nameOf, standing } from "../../states.js";
import { keepPainting, whenSettled } from "../../timing.js";
import {
  button,
  dialogButtons,
  field,
  form,
  Notice,
  openDialog,
  panel,
  segments,
  sensorInput,
  submitButton,
  timeInput,
} from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { download } from "../../ui/download.js";
import { Figures } from "../../ui/figures.js";
import { rangeControls } from "../../ui/range.js";
import { askToExport } from "../export-dialog.js";
import { windowPanel } from "./window.js";

const RANGES = { 300: "5 min", 3600: "1 h", 86400: "24 h", Infinity: "All" };
const USUAL_RANGE = "300";
const MOST_SUGGESTED = 1000;

/**
 * The reading with its history, and the window, which can share the history's axis.
 * @param {Feed} feed
 * @param {Sensor} sensor
 * @param {AbortSignal} signal
 */
export function historyPanels(feed, sensor, signal) {
  const others = linkedChoices().with?.split(",").filter(Boolean) ?? [];
  const ids = [...new Set([sensor.id, ...others])].slice(0, SERIES_STYLES);
  const study = new Study(feed, ids, signal);
  const ranges = keepStudyInLink(study, signal);
  const stack = new Stack(study.viewport, ["sampen", "heart_rate"]);
  const [figures, notice] = [new Figures(), new Notice()];

  let drawnWith = sensor.settings;
  keepPainting(() => {
    const { reading, settings } = sensor;
    const unit = countedUnit(settings);
    const { state, detail, advice, value } = standing(sensor, feed.state === "live");
    if (reading) figures.show(reading, unit, { blank: value === null });
    figures.say(state === "ok" && reading?.coverage ? "" : detail, advice);
    if (!study.update() && drawnWith === settings) return;
    drawnWith = settings;
    const { courses, along, loaded } = study;
    const readings = [
      reading,
      ...courses.flatMap(({ places }) => places.map((each) => each.reading)),
    ];
    const offered = Object.keys(QUANTITIES).filter((name) => {
      return readings.some((each) => each && name in each);
    });
    /** @param {string} name */
    const plotOf = (name) => {
      const limits = name === "sampen" && ids.length === 1 ? limitsOf(sensor) : [];
      return coursePlot(name, courses, { axis: AXES[along], unit, limits });
    };
    stack.show(offered, plotOf, loaded ? "No readings in this range" : "Fetching…");
  }, signal);

  const save = async () => {
    const query = { format: "csv", ...study.bounds };
    const response = await request(`${sensorPath(sensor.id)}/history`, { query });
    download(`${sensor.id}-history.csv`, await response.blob());
  };
  const actions = [
    ranges,
    button("Compare", () => askToCompare(feed, ids)),
    button("CSV", () => notice.during("Fetching every reading in this range…", save), {
      "aria-label": "Download the history as CSV",
    }),
    button("Export", () => askToExport(ids, study.bounds)),
  ];
  /** @param {number} place */
  const write = (place) => (study.along === "clock" && place > 1 ? localTime(place) : "");
  const notation = { input: () => timeInput({ required: true }), write, read: unixTime };
  const controls = rangeControls(study.viewport, notation, (range) => study.choose(range, "clock"));
  const charts = h("div", { class: "stacked" }, stack.element);
  const parts = [figures.element, controls, stack.picker, charts, notice.element];
  const history = panel("Sample entropy", actions, ...parts);
  return h("div", { class: "panels" }, history, windowPanel(sensor, study, signal));
}

/**
 * Starts the study where the address says, and writes there where the user takes it.
 * @param {Study} study
 * @param {AbortSignal} signal
 * @returns The choice of how far back to follow.
 */
function keepStudyInLink(study, signal) {
  const { viewport } = study;
  const { range = USUAL_RANGE, axis = "clock" } = linkedChoices();
  const ranges = segments("Range", RANGES, (seconds) => study.follow(Number(seconds)));
  const keep = whenSettled(() => {
    const { along, seconds } = study;
    keepInLink({
      range: String(seconds) === USUAL_RANGE ? null : seconds,
      ...rangeChoices(viewport.chosen),
      axis: viewport.chosen && along !== "clock" ? along : null,
    });
  }, signal);
  viewport.addEventListener("choose", () => {
    ranges.show(viewport.chosen ? null : String(study.seconds));
    keep();
  });
  const linked = linkedRange();
  study.follow(Number(Object.hasOwn(RANGES, range) ? range : USUAL_RANGE));
  if (linked && Object.hasOwn(AXES, axis)) study.choose(linked, /** @type {Along} */ (axis));
  return ranges.element;
}

/** @param {Sensor} sensor */
function limitsOf({ settings }) {
  const limits = { below: settings?.alert_below ?? null, above: settings?.alert_above ?? null };
  return Object.entries(limits).flatMap(([side, value]) => {
    return value === null ? [] : [{ value, label: `Alert ${side} ${number(value)}` }];
  });
}

/**
 * @param {Feed} feed
 * @param {string[]} ids The page's own sensor, then those that lie over it.
 */
function askToCompare(feed, [own, ...others]) {
  const known = [...feed.sensors.values()].filter(({ id }) => id !== own).slice(0, MOST_SUGGESTED);
  const options = known.map((sensor) => h("option", { value: sensor.id }, nameOf(sensor)));
  const inputs = Array.from({ length: SERIES_STYLES - 1 }, (_, k) => {
    return sensorInput({ value: others[k], list: "sensors", placeholder: "none" });
  });
  const notice = new Notice();
  const show = () => {
    const ids = inputs.map(({ value }) => value).filter(Boolean);
    const unknown = ids.find((id) => !feed.sensors.has(id));
    if (unknown) return notice.say(`There is no sensor ${unknown}.`, "error");
    dialog.close();
    location.hash = link(linkedPath(), { ...linkedChoices(), with: ids.length ? ids : null });
  };
  const fields = inputs.map((input, k) => field(`Sensor ${k + 2}`, input));
  const dialog = openDialog(
    "Compare sensors",
    h("p", {}, `Lay other sensors over the charts of ${own}.`),
    h("datalist", { id: "sensors" }, ...options),
    form(
      show,
      h("div", { class: "fields" }, ...fields),
      notice.element,
      dialogButtons(submitButton("Show")),
    ),
  );
}
