/** @import {Result} from "../api/types.js" */
import { count, NO_VALUE } from "../format.js";
import { errorBar, QUANTITIES, quantitiesIn, written } from "../quantities.js";
import { h, setText } from "./dom.js";

/** A reading in large, with the numbers beside and behind it. */
export class Figures {
  #title = h("div", { class: "term" }, "SampEn");
  #value = h("div", { class: "value" }, NO_VALUE);
  #interval = h("div", { class: "status" });
  #status = h("div", { class: "status" });
  #advice = h("p", { class: "notice" });
  #list = h("dl");
  #headline = h("div", {}, this.#title, this.#value, this.#interval, this.#status);
  element = h("div", { class: "figures" }, this.#headline, this.#list, this.#advice);
  /** @type {{result: Result, blank: boolean} | undefined} */
  #shown;

  /**
   * @param {string} status
   * @param {string} advice
   */
  say(status, advice) {
    setText(this.#status, status);
    setText(this.#advice, advice);
  }

  /**
   * @param {Result} result
   * @param {string | null} unit Of the samples that were counted.
   * @param {{blank?: boolean, further?: string[][]}} options `further` has terms with their values.
   */
  show(result, unit, { blank = false, further = [] }) {
    if (result === this.#shown?.result && blank === this.#shown.blank) return;
    this.#shown = { result, blank };
    const names = quantitiesIn(result);
    const main = names.find((name) => QUANTITIES[name].isEntropy && !QUANTITIES[name].part);
    this.#title.hidden = this.#value.hidden = !main;
    if (main) {
      setText(this.#title, QUANTITIES[main].label);
      setText(this.#value, blank ? NO_VALUE : written(result, main));
    }
    setText(this.#interval, blank ? "" : errorBar(result));
    const others = names.filter((name) => name !== main);
    const terms = [
      ...others.map((name) => [QUANTITIES[name].label, written(result, name, unit)]),
      ...further,
      ...counts(result),
    ];
    const entries = terms.map(([term, value]) => {
      return h("div", {}, h("dt", { class: "term" }, term), h("dd", {}, value));
    });
    this.#list.replaceChildren(...entries);
  }
}

/** @param {Result} result */
function counts({ a, b, m, n = 0, missing = 0, coverage }) {
  const used = [coverage === undefined ? "Samples" : "Intervals", count(n - missing)];
  if (a === undefined || b === undefined || m === undefined) return [used];
  return [[`Pairs of length ${m + 1} (A)`, count(a)], [`Pairs of length ${m} (B)`, count(b)], used];
}
