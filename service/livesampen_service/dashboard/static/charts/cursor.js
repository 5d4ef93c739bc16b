/** @import {Box, Plot} from "./chart.js" */
/** @import {Viewport} from "./viewport.js" */
import { h } from "../ui/dom.js";
import { nearest } from "./geometry.js";

/**
 * @typedef {object} Drawn
 * @property {Plot} plot
 * @property {(value: number) => number} toX
 * @property {(value: number) => number} toY
 * @property {Box} box
 */

/** Reads a chart's points by pointer or by keyboard. The charts stacked with it follow. */
export class Cursor {
  #area;
  #viewport;
  #rule = h("div", { class: "cursor" });
  #readout = h("div", { class: "readout" });
  #spoken = h("div", { class: "unseen", role: "status" });
  /** @type {Drawn | null} */
  #drawn = null;
  /** @type {((drawn: Drawn) => number) | null} Finds its point again when the plot has moved. */
  #find = null;

  /**
   * @param {HTMLElement} area
   * @param {Viewport} [viewport]
   */
  constructor(area, viewport) {
    this.#area = area;
    this.#viewport = viewport;
    area.append(this.#rule, this.#readout, this.#spoken);
    /** @param {PointerEvent} event */
    const point = (event) => {
      const pixel = event.clientX - area.getBoundingClientRect().left;
      this.#moveTo((drawn) => pointAt(drawn, pixel));
    };
    area.addEventListener("pointerdown", point);
    area.addEventListener("pointermove", point);
    area.addEventListener("mouseleave", () => this.#moveTo(null));
    area.addEventListener("blur", () => this.#moveTo(null));
    area.addEventListener("keydown", (event) => this.#pressed(event));
    viewport?.addEventListener("point", () => this.#find || this.#paint());
  }

  /** @param {Drawn | null} drawn */
  follow(drawn) {
    this.#drawn = drawn;
    this.#paint();
  }

  /** @param {KeyboardEvent} event */
  #pressed(event) {
    if (event.key === "Escape") this.#moveTo(null);
    const drawn = this.#drawn;
    if (!drawn || event.altKey || event.metaKey) return;
    const { count, x, describe } = drawn.plot;
    const [first, last] = [pointAt(drawn, drawn.box.left), pointAt(drawn, drawn.box.right)];
    const from = this.#find?.(drawn) ?? last + 1;
    const step = event.shiftKey ? Math.ceil((last - first + 1) / 20) : 1;
    const targets = { ArrowLeft: from - step, ArrowRight: from + step, Home: first, End: last };
    const to = targets[/** @type {keyof typeof targets} */ (event.key)];
    if (to === undefined) return;
    event.preventDefault();
    const i = Math.max(0, Math.min(to, count - 1));
    const value = x(i);
    const [low, high] = this.#viewport?.chosen ?? [-Infinity, Infinity];
    if (value < low || value > high) this.#viewport?.pan((value - low) / (high - low) - 0.5);
    this.#moveTo(({ plot }) => nearest(plot.count, plot.x, value));
    this.#spoken.textContent = describe(i).join(", ");
  }

  /** @param {((drawn: Drawn) => number) | null} find */
  #moveTo(find) {
    this.#find = find;
    const drawn = this.#drawn;
    this.#viewport?.point(find && drawn ? drawn.plot.x(find(drawn)) : null);
    this.#paint();
  }

  #paint() {
    this.#rule.hidden = this.#readout.hidden = true;
    if (!this.#drawn) return;
    const { plot, toX, toY, box } = this.#drawn;
    const i = this.#find?.(this.#drawn);
    const place = i === undefined ? (this.#viewport?.pointed ?? null) : plot.x(i);
    if (place === null) return;
    const x = Math.max(box.left, Math.min(toX(place), box.right));
    this.#rule.hidden = Math.abs(x - toX(place)) > 1;
    this.#rule.style.left = `${x}px`;
    this.#rule.replaceChildren();
    if (i === undefined) return;

    for (const { y, style, points, floor } of plot.lines) {
      const value = points || floor ? null : y(i);
      if (value === null) continue;
      const dot = h("span", { class: style });
      dot.style.top = `${Math.max(box.top, Math.min(toY(value), box.bottom))}px`;
      this.#rule.append(dot);
    }
    this.#readout.hidden = false;
    this.#readout.replaceChildren(...plot.describe(i).map((line) => h("div", {}, line)));
    const { offsetWidth } = this.#readout;
    const fitsRight = x + 12 + offsetWidth < this.#area.clientWidth;
    this.#readout.style.left = `${fitsRight ? x + 12 : Math.max(0, x - 12 - offsetWidth)}px`;
  }
}

/**
 * @param {Drawn} drawn
 * @param {number} pixel
 */
function pointAt({ plot, toX, box }, pixel) {
  const inside = Math.max(box.left, Math.min(pixel, box.right));
  return nearest(plot.count, (i) => toX(plot.x(i)), inside);
}
