/** @import {Course} from "../charts/courses.js" */
/** @import {Along} from "../charts/timeline.js" */
/** @import {Range} from "../charts/viewport.js" */
/** @import {Feed} from "./feed.js" */
/** @import {Bounds} from "./trace.js" */
import { historyPlaces } from "../charts/courses.js";
import { bestAxis } from "../charts/timeline.js";
import { Viewport } from "../charts/viewport.js";
import { nameOf } from "../states.js";
import { turns, whenSettled } from "../timing.js";
import { Trace } from "./trace.js";

const POINTS = 800;
const LEAST_SPAN = 5;

/**
 * The history of some sensors along one axis. It follows their last seconds until the user chooses
 * a stretch, which is then fetched in full detail.
 */
export class Study {
  viewport = Object.assign(new Viewport(), { bounded: false, leastSpan: LEAST_SPAN });
  /** @type {Along} */
  along = "clock";
  /** @type {Course[]} */
  courses = [];
  seconds = Infinity;

  #feed;
  #ids;
  /** @type {Trace[]} */
  #recent = [];
  /** @type {{range: Range, traces: Trace[]} | null} */
  #detail = null;
  /** @type {{range: Range, traces: Trace[]} | null} It replaces the detail once it has come. */
  #awaited = null;
  #nextRecent;
  #nextDetail;
  #placed = "";

  /**
   * @param {Feed} feed
   * @param {string[]} ids
   * @param {AbortSignal} signal
   */
  constructor(feed, ids, signal) {
    this.#feed = feed;
    this.#ids = ids;
    this.#nextRecent = turns(signal);
    this.#nextDetail = turns(signal);
    this.viewport.addEventListener(
      "choose",
      whenSettled(() => this.#fetchDetail(), signal),
    );
  }

  get loaded() {
    return this.#traces.every(({ loaded }) => loaded);
  }

  /** The readings on show, as history is asked for them. */
  get bounds() {
    const { chosen } = this.viewport;
    return chosen ? this.#boundsOf(chosen, 0) : this.#recent[0].bounds;
  }

  /** @param {number} seconds */
  follow(seconds) {
    const [signal, extent] = [this.#nextRecent(), { seconds, points: POINTS }];
    this.seconds = seconds;
    this.#recent = this.#ids.map((id) => new Trace(this.#feed, id, extent, signal));
    this.#placed = "";
    this.viewport.choose(null);
  }

  /**
   * @param {Range} range
   * @param {Along} along
   */
  choose(range, along) {
    if (along !== this.along) this.#detail = null;
    this.along = along;
    this.viewport.choose(range);
  }

  /** Places what has come since the last call, and tells whether anything has. */
  update() {
    if (this.#awaited?.traces.every(({ loaded }) => loaded)) {
      [this.#detail, this.#awaited] = [this.#awaited, null];
      this.#placed = "";
    }
    const traces = this.#traces;
    const recent = traces === this.#recent;
    const names = this.#ids.map((id) => {
      const sensor = this.#feed.sensors.get(id);
      return sensor ? nameOf(sensor) : id;
    });
    const { chosen } = this.viewport;
    const revisions = traces.map(({ revision }) => revision);
    const present = JSON.stringify([recent, chosen && this.along, names, revisions]);
    if (present === this.#placed) return false;
    this.#placed = present;
    if (!chosen) this.along = commonAxis(traces);
    this.courses = traces.map((trace, k) => {
      return { label: names[k], places: historyPlaces(trace, this.along), live: recent };
    });
    if (!chosen) this.#cover();
    return true;
  }

  /** While the detail of a wider view is on its way, the recent readings are the better guess. */
  get #traces() {
    const [{ chosen }, detail] = [this.viewport, this.#detail];
    if (!chosen || !detail) return this.#recent;
    const [low, high] = detail.range;
    return chosen[1] - chosen[0] > 2 * (high - low) ? this.#recent : detail.traces;
  }

  #cover() {
    const drawn = this.courses.filter(({ places }) => places.length);
    if (!drawn.length) return;
    const first = Math.min(...drawn.map(({ places }) => places[0].x));
    const last = Math.max(...drawn.map(({ places }) => places[places.length - 1].x));
    const earliest = this.along === "clock" && drawn.length > 1 ? last - this.seconds : -Infinity;
    this.viewport.cover(first < last ? [Math.max(first, earliest), last] : [last - 1, last + 1]);
  }

  #fetchDetail() {
    const [signal, { chosen }] = [this.#nextDetail(), this.viewport];
    if (!chosen) {
      this.#detail = this.#awaited = null;
      return;
    }
    // A margin lets a pan start with something to show.
    const margin = (chosen[1] - chosen[0]) / 2;
    /** @type {Range} */
    const range = [chosen[0] - margin, chosen[1] + margin];
    const traces = this.#ids.map((id, k) => {
      const extent = { bounds: this.#boundsOf(range, k), points: 2 * POINTS };
      return new Trace(this.#feed, id, extent, signal);
    });
    this.#awaited = { range, traces };
  }

  /**
   * @param {Range} range
   * @param {number} k Which sensor.
   * @returns {Bounds}
   */
  #boundsOf([low, high], k) {
    if (this.along === "clock") return { since: low, until: high };
    if (this.along === "index") {
      return { after: Math.max(Math.ceil(low) - 1, 0), last: Math.max(Math.floor(high), 0) };
    }
    // History cannot be searched by the signal's own time, so known readings stand on each side.
    const known = [this.#recent[k], this.#detail?.traces[k]].flatMap(
      (each) => each?.readings ?? [],
    );
    const before = known.filter(({ elapsed = Infinity }) => elapsed < low);
    const beyond = known.filter(({ elapsed = 0 }) => elapsed >= high);
    return {
      after: Math.max(0, ...before.map(({ index }) => index)),
      last: beyond.length ? Math.min(...beyond.map(({ index }) => index)) : undefined,
    };
  }
}

/**
 * @param {Trace[]} traces
 * @returns {Along}
 */
function commonAxis(traces) {
  const best = traces
    .filter(({ readings }) => readings.length)
    .map(({ readings }) => bestAxis(readings));
  if (best.includes("clock") || !best.length) return "clock";
  return best.includes("index") ? "index" : "elapsed";
}
