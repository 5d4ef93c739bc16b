/** @import {Attributes, Child} from "./dom.js" */
import { ApiError } from "../api/http.js";
import { sentence } from "../format.js";
import { h, setText } from "./dom.js";

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {Attributes} [attributes]
 */
export function button(label, action, attributes) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

/** @param {string} label */
export function submitButton(label) {
  return h("button", { type: "submit", class: "primary" }, label);
}

/**
 * @param {() => unknown} submitted Called once the browser has checked the fields.
 * @param {Child[]} children
 */
export function form(submitted, ...children) {
  const element = h("form", {}, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submitted();
  });
  return element;
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control, hint = "") {
  const text = h("label", {}, h("span", {}, label), control);
  return h("div", { class: "field" }, text, hint && h("small", {}, hint));
}

/** @param {Attributes} [attributes] */
export function numberInput(attributes) {
  return h("input", { type: "number", step: "any", ...attributes });
}

/** @param {Attributes} [attributes] */
export function timeInput(attributes) {
  return h("input", { type: "datetime-local", step: 1, ...attributes });
}

/** @param {Attributes} [attributes] */
export function sensorInput(attributes) {
  return h("input", {
    pattern: "[A-Za-z0-9][A-Za-z0-9._:\\-]{0,63}",
    title: "1 to 64 letters, digits or . _ : -, the first a letter or digit",
    autocapitalize: "none",
    spellcheck: "false",
    ...attributes,
  });
}

/**
 * @param {Record<string, string>} labels By value.
 * @param {Attributes} [attributes]
 */
export function select(labels, attributes) {
  const options = Object.entries(labels).map(([value, label]) => h("option", { value }, label));
  return h("select", attributes, ...options);
}

/**
 * A row of choices, of which one is made.
 * @param {string} name
 * @param {Record<string, string>} labels By value.
 * @param {(value: string) => void} chosen
 */
export function segments(name, labels, chosen) {
  const radios = Object.keys(labels).map((value) => h("input", { type: "radio", name, value }));
  // Not "change", so that the present choice can be made again.
  for (const radio of radios) radio.addEventListener("click", () => chosen(radio.value));
  const options = radios.map((radio) => h("label", {}, radio, labels[radio.value]));
  return {
    element: h("div", { class: "segments", role: "radiogroup", "aria-label": name }, ...options),
    /** @param {string | null} value */
    show(value) {
      for (const radio of radios) radio.checked = radio.value === value;
    },
  };
}

/** @param {string} label */
export function checkbox(label) {
  const input = h("input", { type: "checkbox" });
  return { input, element: h("label", { class: "check" }, input, label) };
}

/**
 * @param {string} title
 * @param {Child[]} actions
 * @param {Child[]} children
 */
export function panel(title, actions, ...children) {
  const head = h("header", {}, h("h2", {}, title), h("div", { class: "row" }, ...actions));
  return h("section", { class: "panel", "aria-label": title }, head, ...children);
}

/**
 * Opens a dialog that is removed when it closes.
 * @param {string} title
 * @param {Child[]} children
 */
export function openDialog(title, ...children) {
  const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title), ...children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A dialog is about the view that opened it. */
export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** @param {Child[]} buttons They follow the one that closes the dialog. */
export function dialogButtons(...buttons) {
  const close = button(buttons.length ? "Cancel" : "Close", () => close.closest("dialog")?.close());
  return h("div", { class: "row end" }, close, ...buttons);
}

/** A line that tells how an action went. */
export class Notice {
  element = h("p", { class: "notice", role: "status" });

  /** @param {string} text */
  say(text, tone = "plain") {
    setText(this.element, text, tone);
  }

  /**
   * Runs an action, and shows the server's reason if it is refused.
   * @param {string} meanwhile
   * @param {() => Promise<string | void>} action May give what to say once it is done.
   */
  async during(meanwhile, action) {
    this.say(meanwhile);
    try {
      this.say((await action()) ?? "");
    } catch (error) {
      if (error instanceof DOMException && error.name === "AbortError") return;
      const message = error instanceof ApiError ? sentence(error.message) : String(error);
      this.say(message, "error");
    }
  }
}
