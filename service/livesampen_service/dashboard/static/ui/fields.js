/** Forms that are read and filled as one object, in the API's names. */

/** @import {Attributes} from "./dom.js" */
import { checkbox, field, numberInput, select } from "./controls.js";
import { h } from "./dom.js";

/**
 * @typedef {Record<string, any>} Values Null stands for an empty field.
 *
 * @typedef {object} Field
 * @property {HTMLElement} element
 * @property {() => Values} read
 * @property {(values: Values) => void} fill It is given all that the form holds.
 */

/**
 * @param {string} name
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {(text: string) => unknown} parse
 * @returns {Field}
 */
function single(name, label, control, parse = (text) => text) {
  return {
    element: field(label, control),
    read: () => ({ [name]: control.value.trim() ? parse(control.value.trim()) : null }),
    fill(values) {
      control.value = String(values[name] ?? "");
    },
  };
}

/** @type {(name: string, label: string, attributes?: Attributes) => Field} */
export const numberField = (name, label, attributes) =>
  single(name, label, numberInput(attributes), Number);

/** @type {(name: string, label: string, attributes?: Attributes) => Field} */
export const textField = (name, label, attributes) => single(name, label, h("input", attributes));

/**
 * A number, or a length of time with its unit.
 * @type {(name: string, label: string, attributes?: Attributes) => Field}
 */
export const lengthField = (name, label, attributes) => {
  const input = h("input", { autocapitalize: "none", spellcheck: "false", ...attributes });
  return single(name, label, input, (text) => (Number.isFinite(+text) ? +text : text));
};

/** @type {(name: string, label: string, labels: Record<string, string>) => Field} */
export const choiceField = (name, label, labels) => {
  const control = select(labels);
  return {
    ...single(name, label, control),
    fill(values) {
      control.value = values[name] in labels ? values[name] : Object.keys(labels)[0];
    },
  };
};

/** @type {(name: string, label: string) => Field} */
export const checkField = (name, label) => {
  const { input, element } = checkbox(label);
  return {
    element,
    read: () => ({ [name]: input.checked }),
    fill(values) {
      input.checked = String(values[name]) === "true";
    },
  };
};

/** @type {(name: string, legend: string, labels: Record<string, string>) => Field} */
export const setField = (name, legend, labels) => {
  const boxes = Object.entries(labels).map(([value, label]) => ({ value, ...checkbox(label) }));
  return {
    element: h("fieldset", {}, h("legend", {}, legend), ...boxes.map(({ element }) => element)),
    read: () => ({ [name]: boxes.filter(({ input }) => input.checked).map(({ value }) => value) }),
    fill(values) {
      for (const { value, input } of boxes) input.checked = values[name].includes(value);
    },
  };
};

/**
 * One amount, which is either `r` or `tolerance`.
 * @returns {Field}
 */
export function toleranceField() {
  const amount = numberInput({ required: true, min: 0 });
  const kind = select({ r: "× SD (r)", tolerance: "signal units" });
  const both = [field("Tolerance", amount), field("Measured in", kind)];
  return {
    element: h("div", { class: "contents" }, ...both),
    read: () => ({ r: null, tolerance: null, [kind.value]: amount.valueAsNumber }),
    fill({ r, tolerance }) {
      amount.value = String(tolerance ?? r ?? "");
      kind.value = (tolerance ?? null) === null ? "r" : "tolerance";
    },
  };
}

/**
 * @param {Field[]} fields
 * @param {HTMLElement} element
 * @returns {Field}
 */
export function together(fields, element) {
  return {
    element,
    read: () => Object.assign({}, ...fields.map(({ read }) => read())),
    fill(values) {
      for (const { fill } of fields) fill(values);
    },
  };
}

/** @param {Field[]} fields */
export function grid(...fields) {
  return together(fields, h("div", { class: "fields" }, ...fields.map(({ element }) => element)));
}

/**
 * A titled part of a form, which folds away.
 * @param {string} title
 * @param {boolean} open
 * @param {Field[]} fields
 */
export function section(title, open, ...fields) {
  const inner = grid(...fields);
  const element = h("details", { open }, h("summary", {}, title), inner.element);
  // The browser cannot point at a field that is folded away.
  element.addEventListener("invalid", () => element.toggleAttribute("open", true), true);
  return { ...inner, element };
}

/** @typedef {{element: HTMLElement, read: () => Values}} Source */

/**
 * Fields that are shown, and read, only while they apply.
 * @param {Source | Source[]} deciding
 * @param {(values: Values) => boolean} applies
 * @param {Field[]} fields
 * @returns {Field}
 */
export function only(deciding, applies, ...fields) {
  const sources = [deciding].flat();
  const element = h("fieldset", { class: "contents" }, ...fields.map((each) => each.element));
  const { read, fill } = together(fields, element);
  const update = () => {
    element.hidden = element.disabled = !applies(
      Object.assign({}, ...sources.map((source) => source.read())),
    );
  };
  for (const source of sources) source.element.addEventListener("change", update);
  return {
    element,
    read: () => (element.disabled ? {} : read()),
    fill(values) {
      fill(values);
      update();
    },
  };
}

/**
 * @param {string} text
 * @returns {Field}
 */
export function hint(text) {
  return together([], h("small", {}, text));
}

/** @type {Record<string, string>} */
const PARAMETERS = {
  m: "Template length m",
  tolerance: "Tolerance",
  delay: "Delay",
  power: "Power",
  scales: "Scales",
  levels: "Levels",
  min_matches: "Least matches",
  tolerance_step: "Tolerance grows by",
  n0: "Templates a round",
  n1: "Rounds",
  seed: "Seed",
  max_m: "Largest m",
  r_count: "Values of r",
  r_from: "r from",
  r_to: "r up to",
};
/** @type {Record<string, () => Field>} */
const SPECIAL_PARAMETERS = {
  strict: () => checkField("strict", "Strict: match by < in place of ≤"),
  apen: () => checkField("apen", "Also the r at which ApEn peaks"),
  with: () => textField("with", "Other column"),
  sd: () => choiceField("sd", "SD taken from", { window: "each window", first: "first window" }),
  metric: () =>
    choiceField("metric", "Distance", { chebyshev: "Chebyshev", euclidean: "Euclidean" }),
  method: () => {
    const methods = { coarse: "Coarse", composite: "Composite", "refined-composite": "Refined" };
    return choiceField("method", "Method", methods);
  },
};

/** @param {string} name Of a measure's parameter, in the API. */
export function parameterField(name) {
  const label = PARAMETERS[name] ?? name;
  return SPECIAL_PARAMETERS[name]?.() ?? numberField(name, label, { placeholder: "auto" });
}

export function signalField() {
  return choiceField("signal", "Signal", { plain: "Any signal", rr: "Beat intervals", ecg: "ECG" });
}

/** @param {Values} values */
export function isHeart({ signal }) {
  return signal !== "plain";
}
