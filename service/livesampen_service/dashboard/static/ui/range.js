/** @import {Range, Viewport} from "../charts/viewport.js" */
import { zoomButtons } from "../charts/gestures.js";
import { form } from "./controls.js";
import { h } from "./dom.js";

/**
 * @typedef {object} Notation How a place on the axis is typed.
 * @property {() => HTMLInputElement} input
 * @property {(place: number) => string} write
 * @property {(text: string) => number} read NaN if it cannot.
 */

/**
 * The stretch on show as From and To, which can be typed, with the buttons that zoom and pan.
 * @param {Viewport} viewport
 * @param {Notation} notation
 * @param {(range: Range) => void} chosen
 */
export function rangeControls(viewport, { input, write, read }, chosen) {
  const ends = [input(), input()];
  let typing = false;
  const follow = () => {
    for (const [k, end] of ends.entries()) {
      const text = write(viewport.range[k]);
      const held = typing || (!viewport.chosen && end === document.activeElement);
      if (!held && end.value !== text) end.value = text;
    }
  };
  const submit = () => {
    const [low, high] = ends.map(({ value }) => read(value));
    if (low < high) return chosen([low, high]);
    const unreadable = Number.isNaN(low + high);
    ends[1].setCustomValidity(unreadable ? "From or To cannot be read." : "To must be after From.");
    ends[1].reportValidity();
  };
  const labelled = ["From", "To"].map((label, k) => h("label", {}, h("span", {}, label), ends[k]));
  const typed = form(submit, ...labelled, h("button", { type: "submit" }, "Show"));
  typed.addEventListener("input", () => {
    typing = true;
    ends[1].setCustomValidity("");
  });
  viewport.addEventListener("move", follow);
  viewport.addEventListener("choose", () => {
    typing = false;
    ends[1].setCustomValidity("");
    follow();
  });
  follow();
  const hint = h("span", { class: "hint" }, "Drag to enlarge");
  return h("div", { class: "range" }, typed, hint, zoomButtons(viewport));
}
