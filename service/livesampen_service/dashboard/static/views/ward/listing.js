/** @import {Feed, Sensor} from "../../api/feed.js" */
import { nearest } from "../../charts/geometry.js";

/**
 * @typedef {object} Entry A sensor's card, or its row in the table.
 * @property {HTMLElement} element
 * @property {() => void} write Brings its text up to date.
 * @property {(inView: boolean) => void} [draw] For work that is done only while it is in view.
 *
 * @typedef {{sensor: Sensor, entry: Entry, written?: unknown[]}} Item
 */

/** How far beyond the screen entries are kept fresh: two rows of cards. */
const MARGIN_PX = 380;
/** Values out of view are renewed in turn, for screen readers and for find-in-page. */
const RENEWED_PER_PAINT = 10;

/** A list of sensors. Those out of view cost next to nothing, but never show an old state. */
export class Listing {
  #element;
  #feed;
  #create;
  /** @type {Item[]} */
  #items = [];
  #turn = 0;

  /**
   * @param {HTMLElement} element
   * @param {Feed} feed
   * @param {(sensor: Sensor) => Entry} create
   * @param {AbortSignal} signal
   */
  constructor(element, feed, create, signal) {
    this.#element = element;
    this.#feed = feed;
    this.#create = create;
    signal.addEventListener("abort", () => {
      for (const { entry } of this.#items) entry.draw?.(false);
    });
  }

  /**
   * Only entries that are out of order are moved, since moving one takes the focus from it.
   * @param {Sensor[]} sensors
   */
  show(sensors) {
    const known = new Map(this.#items.map((item) => [item.sensor, item]));
    const wanted = new Set(sensors);
    for (const { entry } of this.#items.filter(({ sensor }) => !wanted.has(sensor))) {
      entry.draw?.(false);
      entry.element.remove();
    }
    this.#items = sensors.map((sensor) => {
      return known.get(sensor) ?? { sensor, entry: this.#create(sensor) };
    });
    const focused = document.activeElement;
    let next = this.#element.firstChild;
    for (const { entry } of this.#items) {
      // Passing over one that belongs further down saves moving all that follow it.
      if (entry.element === next?.nextSibling) next = entry.element;
      if (entry.element === next) next = entry.element.nextSibling;
      else this.#element.insertBefore(entry.element, next);
    }
    if (focused instanceof HTMLElement && focused !== document.activeElement) {
      focused.focus({ preventScroll: true });
    }
  }

  /** Bisects for the entries in view: an IntersectionObserver would test each in every frame. */
  paint() {
    const items = this.#items;
    if (!items.length) return;
    const top = (/** @type {number} */ i) => items[i].entry.element.getBoundingClientRect().top;
    const placed = this.#element.isConnected;
    const first = placed ? nearest(items.length, top, -MARGIN_PX) : 0;
    const last = placed ? nearest(items.length, top, innerHeight + MARGIN_PX / 2) : -1;
    this.#turn = (this.#turn + 1) % Math.ceil(items.length / RENEWED_PER_PAINT);
    for (const [i, item] of items.entries()) {
      const inView = i >= first && i <= last;
      const now = [this.#feed.state, item.sensor.state, item.sensor.settings];
      const changed = now.some((each, k) => each !== item.written?.[k]);
      if (inView || changed || Math.floor(i / RENEWED_PER_PAINT) === this.#turn) {
        item.written = now;
        item.entry.write();
      }
      item.entry.draw?.(inView);
    }
  }
}
