/** The options of `livesampen compute`, as a form and as queries. */

/** @import {Query, Recording} from "../../api/types.js" */
/** @import {Field, Values} from "../../ui/fields.js" */
import { number } from "../../format.js";
import { LIVE_MEASURES, QUANTITIES } from "../../quantities.js";
import { keepInLink, linkedChoices, rangeChoices } from "../../routes.js";
import { form, panel, submitButton } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import * as fields from "../../ui/fields.js";

/** @typedef {Record<string, Values>} Catalogue Each measure's parameters, with their defaults. */

const DEFAULT_WINDOW = 300;
const WINDOW_SECONDS = 5;
const HEART_SECONDS = 300;
const OF_THE_FILE = ["column", "sheet", "delimiter", "decimal", "mark_gaps"];
const OF_THE_SIGNAL = ["signal", "rate", "unit", "clean", "min", "max"];
const IN_ONE_FIELD = ["window", "step", "from", "to", "r", "unit"];
/** @type {Record<string, string>} */
const MEASURES = {
  ...Object.fromEntries(
    ["sampen", ...LIVE_MEASURES, "cross"].map((name) => {
      return [name, QUANTITIES[name].label];
    }),
  ),
  hierarchical: "Hierarchical",
  estimate: "Estimate of SampEn",
};

/**
 * @param {Values} options
 * @param {string[]} names
 * @returns {Query}
 */
export function picked(options, names) {
  return Object.fromEntries(
    names.filter((name) => name in options).map((name) => [name, options[name]]),
  );
}

/**
 * What every request says of how to read the file.
 * @param {Values} options
 */
export function readingOptions(options) {
  const { unit, ...others } = picked(options, [...OF_THE_FILE, ...OF_THE_SIGNAL]);
  // Of a plain signal, only COSEn takes the unit.
  return { signal: "plain", ...others, unit: options.signal === "rr" ? unit : null };
}

/**
 * The options that a measure takes, but for its windows.
 * @param {Values} options
 * @param {Values} parameters
 */
export function measureOptions(options, parameters) {
  const { window, step, from, to, ...others } = parameters;
  return picked(options, Object.keys(others));
}

/** @param {Values} options */
export function measureOf({ measure }) {
  return Object.hasOwn(MEASURES, measure) ? measure : "sampen";
}

/**
 * The window that was chosen, or one that suits the recording.
 * @param {Values} options
 * @param {Recording} recording
 */
export function windowOf({ window }, { rate, samples, intervals, duration }) {
  if (window) return window;
  if (intervals && duration) {
    return duration >= 1.2 * HEART_SECONDS ? "5m" : `${Math.ceil(duration / 2)}s`;
  }
  const wanted = Math.max(DEFAULT_WINDOW, Math.round((rate ?? 0) * WINDOW_SECONDS));
  return Math.max(4, wanted < samples.length ? wanted : samples.length >> 1);
}

/**
 * @param {Catalogue} catalogue
 * @param {string[]} otherFiles The names of those that are open.
 * @param {() => void} analyse Called once the address has the options.
 */
export function optionsForm(catalogue, otherFiles, analyse) {
  const { checkField, choiceField, lengthField, numberField, only, section, textField } = fields;
  const [auto, none] = [{ placeholder: "auto" }, { placeholder: "none" }];
  const signal = fields.signalField();
  const measure = choiceField("measure", "Measure", MEASURES);
  const own = parametersOf(measure, catalogue);
  const rate = numberField("rate", "Samples a second", { min: 0 });
  const partners = { "": "this file", ...Object.fromEntries(otherFiles.map((n) => [n, n])) };
  const editor = fields.grid(
    section(
      "Signal",
      true,
      signal,
      only(signal, (values) => values.signal !== "rr", rate),
      only(
        [signal, measure],
        (values) =>
          values.signal === "rr" || (values.signal !== "ecg" && values.measure === "cosen"),
        choiceField("unit", "Unit", { "": "the file's", ms: "ms", s: "s" }),
      ),
      only(signal, fields.isHeart, checkField("clean", "Reject ectopic and false beats")),
      numberField("min", "Missing below", none),
      numberField("max", "Missing above", none),
    ),
    section(
      "Measure and windows",
      true,
      measure,
      only(
        measure,
        (values) => values.measure === "cross",
        choiceField("with_file", "Other series from", partners),
      ),
      own,
      only(
        measure,
        (values) => "window" in catalogue[values.measure],
        lengthField("window", "Window", auto),
        lengthField("step", "Step", auto),
        fields.hint("A number of samples, or a time such as 30s or 5m."),
      ),
      only(measure, (values) => values.measure === "sampen", checkField("ci", "Error bar")),
    ),
    section(
      "Reading the file",
      false,
      textField("column", "Column", auto),
      textField("sheet", "Sheet", auto),
      textField("delimiter", "Delimiter", auto),
      choiceField("decimal", "Decimal sign", { "": "auto", ".": "point", ",": "comma" }),
      checkField("mark_gaps", "Jumps in time are missing samples"),
    ),
  );
  const parameters = Object.values(catalogue).flatMap(Object.keys);
  const all = [...OF_THE_FILE, ...OF_THE_SIGNAL, ...parameters, "measure", "ci", "with_file"];
  const known = all.filter((name) => name !== "from" && name !== "to");
  const linked = () => picked(linkedChoices(), known);
  let [filledWith, axis] = ["", ""];

  const keep = () => {
    const values = editor.read();
    /** @type {Values} */
    const usual = { ...catalogue[values.measure], measure: "sampen", clean: true };
    // What is off, or is the default, stays out of the address, and so out of every request.
    const given = known.map((name) => {
      return [name, values[name] === (usual[name] ?? false) ? null : values[name]];
    });
    keepInLink(Object.fromEntries(given));
    if (axisOptions(values) !== axis) keepInLink(rangeChoices(null));
    [filledWith, axis] = [JSON.stringify(linked()), axisOptions(values)];
  };
  const submit = () => {
    keep();
    analyse();
  };
  const whole = form(submit, editor.element, h("div", { class: "row" }, submitButton("Analyse")));
  const element = panel("Settings", [], whole);
  element.hidden = true;
  return {
    element,
    /** The options as they are typed, or null once the browser has pointed at a bad one. */
    typed() {
      if (!whole.reportValidity()) return null;
      keep();
      return linked();
    },
    /**
     * Shows the options of the address, unless they came from here: the user may be typing again.
     * @param {Recording} [recording]
     */
    follow(recording) {
      const options = linked();
      const ownRate = options.rate ? null : recording?.rate;
      for (const input of rate.element.querySelectorAll("input")) {
        input.placeholder = ownRate ? number(ownRate, 6) : "unknown";
      }
      element.hidden = false;
      if (JSON.stringify(options) === filledWith) return;
      editor.fill({ clean: true, ...options });
      [filledWith, axis] = [JSON.stringify(options), axisOptions(editor.read())];
    },
  };
}

/** @param {Values} values A zoomed stretch means something else when these change. */
function axisOptions({ signal, rate, column }) {
  return JSON.stringify([signal === "rr", rate ?? null, column]);
}

/**
 * The fields of whichever measure is chosen. The server says which it takes.
 * @param {Field} measure
 * @param {Catalogue} catalogue
 * @returns {Field}
 */
function parametersOf(measure, catalogue) {
  const element = h("div", { class: "contents" });
  let inner = fields.grid();
  /** @type {Values} */
  let defaults = {};
  /** @param {Values} given */
  const fill = (given) => {
    defaults = catalogue[measure.read().measure];
    const names = Object.keys(defaults).filter((name) => !IN_ONE_FIELD.includes(name));
    const parts = names.map((name) => {
      return name === "tolerance" && "r" in defaults
        ? fields.toleranceField()
        : fields.parameterField(name);
    });
    inner = fields.together(parts, element);
    element.replaceChildren(...parts.map((part) => part.element));
    inner.fill({ ...defaults, r: 0.2, ...given });
  };
  measure.element.addEventListener("change", () => {
    const { r, tolerance, ...kept } = inner.read();
    const edited = Object.entries(kept).filter(([name, value]) => value !== defaults[name]);
    const relative = "r" in defaults && "r" in catalogue[measure.read().measure];
    fill({ ...Object.fromEntries(edited), ...(relative ? { r, tolerance } : {}) });
  });
  return { element, read: () => inner.read(), fill };
}
