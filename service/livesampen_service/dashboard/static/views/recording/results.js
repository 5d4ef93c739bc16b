/** @import {Query, Recording, Value} from "../../api/types.js" */
/** @import {Place} from "../../charts/courses.js" */
/** @import {Notation} from "../../ui/range.js" */
/** @import {Opened} from "./page.js" */
/** @import {Windows} from "./windows.js" */
import { elapsed, position } from "../../charts/axes.js";
import { Chart } from "../../charts/chart.js";
import { coursePlot } from "../../charts/courses.js";
import { intervalsPlot, samplesPlot, withBeats } from "../../charts/signals.js";
import { Stack } from "../../charts/stack.js";
import { Viewport } from "../../charts/viewport.js";
import { count, duration, entropy, number, plural, sentence, stopwatch } from "../../format.js";
import { quantitiesIn } from "../../quantities.js";
import { keepInLink, linkedRange, rangeChoices } from "../../routes.js";
import { turns, whenSettled } from "../../timing.js";
import { button, Notice, panel } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { downloadCsv, stem } from "../../ui/download.js";
import { Figures } from "../../ui/figures.js";
import { rangeControls } from "../../ui/range.js";
import { doubtOf, gapOf } from "../../wording.js";
import { analysisPanels, labelled } from "../analyses.js";
import { measureOf, measureOptions, windowOf } from "./options.js";
import { windowPlaces, windowRows } from "./windows.js";

const LEAST_SAMPLES_SHOWN = 8;

/**
 * A recording that has been read: the signal and its measure on one axis, and the curves.
 * @param {Opened} opened
 * @param {AbortSignal} signal
 */
export function results(opened, signal) {
  const { name, options, catalogue, post } = opened;
  // COSEn's m and tolerance are its own.
  const matching = measureOf(options) === "cosen" ? {} : options;
  /** @type {import("../analyses.js").Subject["analyse"]} */
  const analyse = (measure, query) => {
    const { m, r, tolerance, delay, strict } = measureOptions(matching, catalogue.sampen);
    const match = measure === "profile" ? { delay, strict } : { m, r, tolerance, delay, strict };
    return post(`analysis/${measure}`, { ...match, ...query }, signal);
  };
  const curves = h("div", { class: "pair" }, ...analysisPanels({ name: stem(name), analyse }));
  return [recordingPanel(opened, signal), curves];
}

/**
 * @param {Opened} opened
 * @param {AbortSignal} signal
 */
function recordingPanel(opened, signal) {
  const { recording, options, catalogue } = opened;
  const measure = measureOf(options);
  const viewport = viewportOf(recording, signal);
  const stack = new Stack(viewport, [measure]);
  const [figures, wholeNotice, windowsNotice] = [new Figures(), new Notice(), new Notice()];
  const unit = recording.intervals ? "ms" : recording.unit;
  const axis = isTimed(recording) ? elapsed : position;
  const analyse = analyser(opened);
  const sliding = { window: windowOf(options, recording), step: options.step ?? "auto" };

  /** @type {Windows | undefined} */
  let all;
  const save = () => {
    if (!all) return;
    const rows = labelled(windowRows(all), recording.name, all.parameters);
    downloadCsv(`${stem(opened.name)}-rolling.csv`, rows);
  };
  const csv = button("CSV", save, { "aria-label": "Download the windows as CSV", hidden: true });
  /** @param {Place[]} places */
  const draw = (places) => {
    const offered = quantitiesIn(places[0]?.reading ?? {});
    const courses = [{ label: recording.name, places }];
    stack.show(offered, (name) => coursePlot(name, courses, { axis, unit }), "No windows");
  };

  const nextDetail = turns(signal);
  const refine = () => {
    const [coarse, stop, { chosen }] = [all, nextDetail(), viewport];
    if (!coarse) return;
    const places = windowPlaces(coarse, recording);
    const ends = chosen?.map((end) => (axis === elapsed ? `${end.toFixed(4)}s` : Math.round(end)));
    windowsNotice.during("Computing this stretch…", async () => {
      const refinable = chosen && !options.step && coarse.parameters.step !== 1;
      if (!refinable || !places.length || chosen[1] < places[0].x) {
        draw(places);
        return aboutWindows(coarse);
      }
      /** @type {Windows} */
      const fine = await analyse({ ...sliding, from: ends?.[0], to: ends?.[1] }, stop);
      const outside = places.filter(({ x }) => x < chosen[0] || x > chosen[1]);
      draw([...outside, ...windowPlaces(fine, recording)].sort((a, b) => a.x - b.x));
      return aboutWindows(fine, " in this stretch");
    });
  };
  viewport.addEventListener("choose", whenSettled(refine, signal));

  const windows = async () => {
    if (!("window" in catalogue[measure]) || options.metric) return;
    await windowsNotice.during("Computing the windows…", async () => {
      all = await analyse(sliding, signal);
    });
    if (all) draw(windowPlaces(all, recording));
    csv.hidden = !all;
  };
  const whole = async () => {
    const result = await analyse({}, signal);
    const gap = gapOf(result);
    /** @type {Value[][]} */
    const levels = result.hierarchical ?? [];
    const further = levels.map((nodes, k) => [`Level ${k}`, nodes.map(entropy).join(", ")]);
    if (measure === "estimate") further.push(["Standard error", entropy(result.stderr)]);
    figures.show({ ...result, m: result.parameters.m }, unit, { further, blank: Boolean(gap) });
    figures.say("Of the whole recording", gap?.advice ?? "");
    if (doubtOf(result)) figures.element.dataset.level = "warning";
    /** @type {string[]} */
    const notes = result.notes ?? [];
    return notes
      .filter((note) => !recording.notes.includes(note))
      .map(remark)
      .join("\n");
  };
  // One after the other, since a server runs only a few analyses at once.
  windows().then(() => {
    refine();
    return wholeNotice.during("Computing the whole recording…", whole);
  });

  const controls = rangeControls(viewport, notationOf(recording), (range) =>
    viewport.choose(range),
  );
  const charts = h(
    "div",
    { class: "stacked" },
    ...signalCharts(recording, viewport),
    stack.element,
  );
  const facts = h("span", { class: "subtitle" }, factsOf(recording));
  const parts = [...remarks(opened), controls, stack.picker, charts, windowsNotice.element];
  return panel("Recording", [facts, csv], figures.element, wholeNotice.element, ...parts);
}

/**
 * Gives the chosen measure, whole or in windows, with its error bar if that is wanted.
 * @param {Opened} opened
 * @returns {(query: Query, signal: AbortSignal) => Promise<any>}
 */
function analyser({ options, catalogue, post }) {
  const measure = measureOf(options);
  return async (query, signal) => {
    /** @param {string} name */
    const ask = (name) => {
      return post(
        `analysis/${name}`,
        { ...measureOptions(options, catalogue[name]), ...query },
        signal,
      );
    };
    const result = await ask(measure);
    // The error bar is of the Chebyshev distance, with each window's own tolerance.
    if (options.ci !== "true" || options.metric || options.sd) return result;
    const { stderr, ci_low, ci_high } = await ask("ci");
    return { ...result, stderr, ci_low, ci_high };
  };
}

/** @param {Windows} windows */
function aboutWindows({ index, parameters: { window, step }, notes = [] }, where = "") {
  /** @param {number | string} size */
  const said = (size) => (typeof size === "number" ? count(size) : `${number(parseFloat(size))} s`);
  const amount = `${plural(index.length, "window")}${where}`;
  const skipped = notes.filter((/** @type {string} */ note) => /\bstep\b/.test(note));
  return [`Window ${said(window)}, step ${said(step)}: ${amount}`, ...skipped]
    .map(sentence)
    .join("\n");
}

/** @param {Recording} recording */
function isTimed({ rate, intervals }) {
  return Boolean(rate || intervals);
}

/**
 * @param {Recording} recording
 * @param {AbortSignal} signal
 */
function viewportOf(recording, signal) {
  const { samples, rate, intervals } = recording;
  const viewport = new Viewport();
  const end = rate ? samples.length / rate : (intervals?.time.at(-1) ?? samples.length);
  viewport.leastSpan = (LEAST_SAMPLES_SHOWN * end) / samples.length;
  viewport.cover([0, end]);
  viewport.choose(linkedRange());
  const keep = () => keepInLink(rangeChoices(viewport.chosen));
  viewport.addEventListener("choose", whenSettled(keep, signal));
  return viewport;
}

/**
 * @param {Recording} recording
 * @returns {Notation}
 */
function notationOf(recording) {
  const timed = isTimed(recording);
  const title = timed ? "Seconds, m:ss or h:mm:ss" : "A sample's number";
  return {
    input: () => h("input", { required: true, size: 8, title }),
    write: (place) => (timed ? stopwatch(place, 2).replace(/\.00$/, "") : count(place)),
    read: (text) => {
      const parts = (timed ? text : text.replaceAll(",", "")).split(":");
      return parts.reduce((sum, part) => 60 * sum + Number(part), 0);
    },
  };
}

/**
 * @param {Recording} recording
 * @param {Viewport} viewport
 */
function signalCharts({ name, unit, rate, samples, intervals, beats }, viewport) {
  const raw = samplesPlot(name, unit, samples, { start: 0, rate });
  const plots = {
    "The recording's samples": !intervals && raw,
    "The ECG and its beats": intervals && beats && rate && withBeats(raw, rate, beats, intervals),
    "The beat intervals": intervals && intervalsPlot(intervals),
  };
  return Object.entries(plots).flatMap(([label, plot]) => {
    if (!plot) return [];
    const chart = new Chart(label, viewport);
    chart.show(plot, "No beats were found");
    return [chart.element];
  });
}

/** @param {Recording} recording */
function factsOf({ samples, rate, duration: seconds }) {
  const facts = [plural(samples.length, "sample"), rate && `${number(rate)} Hz`];
  return [...facts, seconds && duration(seconds)].filter(Boolean).join(" · ");
}

/** @param {string} note The server names options as its API does; here they have controls. */
function remark(note) {
  const told = note.replace(/[;,.] [^;,.]*mark.gaps.*/, "");
  return sentence(told.replace("`clean=false`", "turning off `Reject ectopic and false beats`"));
}

/** @param {Opened} opened */
function remarks({ recording, options, change }) {
  const lines = recording.notes.map((note) => h("p", { class: "notice" }, remark(note)));
  if (!recording.gaps || recording.intervals || options.mark_gaps) return lines;
  return [...lines, button("Match nothing across the gaps", () => change({ mark_gaps: true }))];
}
