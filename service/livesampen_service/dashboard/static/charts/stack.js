/** @import {Plot} from "./chart.js" */
/** @import {Viewport} from "./viewport.js" */
import { QUANTITIES } from "../quantities.js";
import { keepInLink, linkedChoices } from "../routes.js";
import { checkbox } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { Chart } from "./chart.js";

/** A chart for each quantity that the user has ticked, all on one axis. The address keeps them. */
export class Stack {
  picker = h("div", { class: "picker", role: "group", "aria-label": "Charts" });
  element = h("div", { class: "contents" });
  #viewport;
  #ticked;
  /** @type {Map<string, Chart>} */
  #charts = new Map();
  /** @type {string[]} */
  #offered = [];
  #draw = () => {};

  /**
   * @param {Viewport} viewport
   * @param {string[]} usual What is ticked unless the address says otherwise.
   */
  constructor(viewport, usual) {
    this.#viewport = viewport;
    this.#ticked = new Set(linkedChoices().show?.split(",") ?? usual);
  }

  /**
   * @param {string[]} offered
   * @param {(name: string) => Plot} plotOf
   * @param {string} ifEmpty
   */
  show(offered, plotOf, ifEmpty) {
    if (offered.join() !== this.#offered.join()) this.#offer(offered);
    this.#draw = () => {
      const ticked = offered.filter((name) => this.#ticked.has(name));
      const names = ticked.length ? ticked : offered.slice(0, 1);
      const charts = names.map((name) => this.#chart(name));
      const { children } = this.element;
      const same = charts.every(({ element }, k) => element === children[k]);
      if (!same || charts.length !== children.length) {
        this.element.replaceChildren(...charts.map(({ element }) => element));
      }
      for (const [k, chart] of charts.entries()) {
        chart.element.classList.toggle("tall", k === 0);
        chart.show(plotOf(names[k]), ifEmpty);
      }
    };
    this.#draw();
  }

  /** @param {string[]} offered */
  #offer(offered) {
    this.#offered = offered;
    if (!offered.some((name) => this.#ticked.has(name))) this.#ticked.add(offered[0]);
    const boxes = offered.map((name) => {
      const { input, element } = checkbox(QUANTITIES[name].label);
      input.checked = this.#ticked.has(name);
      input.addEventListener("change", () => {
        if (!this.#ticked.delete(name)) this.#ticked.add(name);
        this.#offerSome();
        keepInLink({ show: [...this.#ticked] });
        this.#draw();
      });
      return element;
    });
    this.picker.replaceChildren(...boxes);
  }

  /** With nothing ticked, the first is ticked again. */
  #offerSome() {
    if (!this.#offered.some((name) => this.#ticked.has(name))) this.#offer(this.#offered);
  }

  /** @param {string} name */
  #chart(name) {
    const label = `${QUANTITIES[name].label} over time`;
    const chart = this.#charts.get(name) ?? new Chart(label, this.#viewport);
    this.#charts.set(name, chart);
    return chart;
  }
}
