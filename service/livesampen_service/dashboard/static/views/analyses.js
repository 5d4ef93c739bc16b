/** The measures that are computed on demand, of a sensor's window or of a recording. */

/** @import {Query} from "../api/types.js" */
/** @import {Plot} from "../charts/chart.js" */
/** @import {Multiscale, Profile} from "../charts/curves.js" */
/** @import {Row} from "../ui/download.js" */
import { Chart } from "../charts/chart.js";
import { SERIES_STYLES } from "../charts/courses.js";
import { multiscalePlot, profilePlot } from "../charts/curves.js";
import { count, entropy, number, plural } from "../format.js";
import { button, form, Notice, panel } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { downloadCsv } from "../ui/download.js";
import { parameterField, section } from "../ui/fields.js";

/** A CSV names these, where its analysis has them. */
const NAMED = ["m", "r", "tolerance", "delay", "strict", "method", "window", "step"];

/**
 * @typedef {object} Subject
 * @property {string} name
 * @property {(measure: string, query: Query) => Promise<any>} analyse
 */

/**
 * @template Result
 * @typedef {object} Analysis
 * @property {string} title
 * @property {string} measure
 * @property {string} purpose
 * @property {string[]} options
 * @property {(result: Result) => Plot} plot
 * @property {(result: Result) => Row[]} rows
 * @property {(result: Result) => HTMLElement} [legend]
 */

/** @param {Subject} subject */
export function analysisPanels(subject) {
  return [multiscalePanel(subject), profilePanel(subject)];
}

/** @param {Subject} subject */
function multiscalePanel(subject) {
  return analysisPanel(subject, {
    title: "Multiscale",
    measure: "mse",
    purpose: "SampEn of the signal averaged over ever longer stretches.",
    options: ["method", "scales"],
    plot: multiscalePlot,
    rows: (/** @type {Multiscale} */ { scale, mse }) => [
      ["scale", "sampen"],
      ...scale.map((each, i) => [each, mse[i]]),
    ],
  });
}

/** @param {Subject} subject */
function profilePanel(subject) {
  return analysisPanel(subject, {
    title: "m–r profile",
    measure: "profile",
    purpose: "SampEn for each m over a range of r, with r_max as a suggested tolerance.",
    options: ["max_m", "r_count", "r_from", "r_to", "apen"],
    plot: profilePlot,
    rows: (/** @type {Profile} */ { m, r, sampen, r_max }) => [
      ["m", "r", "sampen", "r_max"],
      ...m.flatMap((order, k) => r.map((each, i) => [order, each, sampen[k][i], r_max[k]])),
    ],
    legend: profileTable,
  });
}

/**
 * @template Result
 * @param {Subject} subject
 * @param {Analysis<Result>} analysis
 */
function analysisPanel(subject, { title, measure, purpose, options, plot, rows, legend }) {
  const chart = new Chart(title);
  const notice = new Notice();
  const chosen = section("Options", false, ...options.map(parameterField));
  const below = h("div", { hidden: true });
  /** @type {Row[]} */
  let table = [];
  let newest = 0;
  const csv = button("CSV", () => downloadCsv(`${subject.name}-${measure}.csv`, table), {
    "aria-label": `Download the ${title} as CSV`,
    hidden: true,
  });
  const compute = () =>
    notice.during("Computing…", async () => {
      const turn = ++newest;
      const result = await subject.analyse(measure, chosen.read());
      if (turn !== newest) throw new DOMException("A newer one was asked for", "AbortError");
      table = labelled(rows(result), result.sensor ?? result.recording?.name, result.parameters);
      csv.hidden = false;
      chart.show(plot(result));
      below.replaceChildren(legend?.(result) ?? "");
      below.hidden = !legend;
      const until = result.sensor ? `, up to sample ${count(result.index)}` : "";
      return `Of ${plural(result.n, "sample")}${until}${matching(result.parameters)}.`;
    });
  chart.say(purpose);
  const start = h("button", { type: "submit", "aria-label": `Compute the ${title}` }, "Compute");
  const parts = [chart.element, below, notice.element, chosen.element];
  return form(compute, panel(title, [start, csv], ...parts));
}

/** @param {{m?: number, r?: number | null, tolerance?: number | null}} parameters */
function matching({ m, r = null, tolerance = null }) {
  if (m === undefined) return "";
  return `, with m = ${m} and ${r === null ? `a tolerance of ${number(tolerance)}` : `r = ${r}`}`;
}

/**
 * Names the signal and the settings in every row, so that several downloads can be joined.
 * @param {Row[]} rows
 * @param {string} signal
 * @param {Record<string, string | number | boolean | null>} parameters
 */
export function labelled([header, ...rows], signal, parameters) {
  const names = NAMED.filter((name) => name in parameters && !header.includes(name));
  const values = names
    .map((name) => parameters[name])
    .map((value) => {
      return typeof value === "boolean" ? String(value) : value;
    });
  return [["signal", ...header, ...names], ...rows.map((row) => [signal, ...row, ...values])];
}

/** @param {Profile} profile */
function profileTable({ m, r_max, sampen_at_r_max, r_max_apen }) {
  /** @type {(title: string, cells: string[]) => HTMLElement} */
  const row = (title, cells) => {
    return h("tr", {}, h("th", { scope: "row" }, title), ...cells.map((cell) => h("td", {}, cell)));
  };
  const orders = m.map((order, k) => {
    return h(
      "th",
      { scope: "col", class: `key series-${(k % SERIES_STYLES) + 1}` },
      `m = ${order}`,
    );
  });
  const tolerances = r_max.map((r) => number(r, 3));
  return h(
    "table",
    {},
    h("tr", {}, h("td"), ...orders),
    row("r_max", tolerances),
    row("SampEn", sampen_at_r_max.map(entropy)),
    r_max_apen
      ? row(
          "ApEn peaks at",
          r_max_apen.map((r) => number(r, 3)),
        )
      : "",
  );
}
