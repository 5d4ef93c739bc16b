/** @import {Feed} from "./feed.js" */
/** @import {LiveReading, Period, Query, Settings} from "./types.js" */
import { agree } from "../changes.js";
import { backoff, sleep } from "../timing.js";
import { ignoreFailedRequest, json, sensorPath } from "./http.js";

/**
 * @typedef {{since?: number, until?: number, after?: number, last?: number}} Bounds As in history.
 *
 * @typedef {object} Extent The last `seconds` of readings, or those within `bounds`.
 * @property {number} [seconds]
 * @property {Bounds} [bounds]
 * @property {number} points
 */

/** Enough readings to tell a pause from a sensor's usual pace. */
const NEIGHBOURS = 4;

/** Some of a sensor's readings: its history, then live ones, at most twice `points`. */
export class Trace {
  /** @type {LiveReading[]} */
  readings = [];
  /** @type {Period[]} The settings that gave them, oldest first. */
  periods = [];
  /** Goes up with every change. */
  revision = 0;
  loaded = false;

  #feed;
  #id;
  #extent;
  #widened = false;
  #loading = new AbortController();
  /** @type {Settings | null | undefined} Those with which the periods were last compared. */
  #compared;

  /**
   * @param {Feed} feed
   * @param {string} id
   * @param {Extent} extent
   * @param {AbortSignal} signal
   */
  constructor(feed, id, extent, signal) {
    this.#feed = feed;
    this.#id = id;
    this.#extent = extent;
    /** @param {string} name */
    const event = (name) => {
      if (name === "deleted") this.#replace([]);
      if (name === "resumed" || name === "configured") this.#load();
    };
    feed.watch(id, { reading: (reading) => this.#arrived(reading), event }, signal);
    signal.addEventListener("abort", () => this.#loading.abort());
    if (feed.state === "live") this.#load();
  }

  /**
   * The last seconds end at the newest reading, so that a silent sensor still shows its last hour.
   * @returns {Bounds}
   */
  get bounds() {
    const { seconds = Infinity, bounds = {} } = this.#extent;
    const newest = this.#feed.sensors.get(this.#id)?.reading?.time ?? Date.now() / 1000;
    return Number.isFinite(seconds) ? { since: newest - seconds } : bounds;
  }

  async #load() {
    this.#loading.abort();
    this.#loading = new AbortController();
    const { signal } = this.#loading;
    const before = new Set(this.readings);
    this.#compared = undefined;
    for (let failures = 0; !signal.aborted && this.#feed.sensors.has(this.#id); failures++) {
      const page = await this.#fetch(signal).catch(ignoreFailedRequest);
      if (page) {
        const meanwhile = this.readings.filter((reading) => !before.has(reading));
        return this.#replace([...page.readings, ...meanwhile], page.settings);
      }
      await sleep(backoff(failures), signal);
    }
    if (!signal.aborted) this.#replace([]);
  }

  /**
   * A stretch of time is widened to the messages on each side. A message has one time, and its
   * readings lie before it; and lines and pauses should run on to the next reading.
   * @param {AbortSignal} signal
   */
  async #fetch(signal) {
    /** @param {Query} query */
    const ask = (query) => json(`${sensorPath(this.#id)}/history`, { query, signal });
    const { since, until } = this.bounds;
    if (since !== undefined && until !== undefined && !this.#widened) {
      const sides = [ask({ until: since, points: 2 }), ask({ since: until, limit: NEIGHBOURS })];
      const [before, beyond] = (await Promise.all(sides)).map(({ readings }) => readings.at(-1));
      const bounds = { since: before?.time ?? since, until: (beyond?.time ?? until) + 0.001 };
      [this.#extent, this.#widened] = [{ ...this.#extent, bounds }, true];
    }
    return ask({ ...this.bounds, points: this.#extent.points, settings: true });
  }

  /**
   * @param {LiveReading[]} readings
   * @param {Period[]} periods
   */
  #replace(readings, periods = []) {
    this.readings = [];
    this.periods = periods;
    this.loaded = true;
    this.revision++;
    for (const reading of readings) this.#add(reading);
  }

  /**
   * History names settings only once they have given a reading, so it is asked again after that.
   * @param {LiveReading} reading
   */
  #arrived(reading) {
    const settings = this.#feed.sensors.get(this.#id)?.settings;
    if (!this.#add(reading) || !this.loaded || settings === this.#compared) return;
    if (!agree(settings, this.periods.at(-1)?.settings)) this.#load();
    this.#compared = settings;
  }

  /** @param {LiveReading} reading */
  #add(reading) {
    const { readings } = this;
    const { index, time } = reading;
    const { seconds = Infinity, bounds = {}, points } = this.#extent;
    const { since = -Infinity, until = Infinity, after = 0, last = Infinity } = bounds;
    if (index <= (readings.at(-1)?.index ?? after) || index > last) return false;
    if (time < since || time >= until) return false;
    readings.push(reading);
    while (readings[0].time < time - seconds) readings.shift();
    if (readings.length > 2 * points) this.readings = thinned(readings, points);
    this.revision++;
    return true;
  }
}

/**
 * The first reading in each of `points` equal stretches of the index, and the last.
 * @param {LiveReading[]} readings
 * @param {number} points
 */
function thinned(readings, points) {
  const last = readings.length - 1;
  const stride = (readings[last].index - readings[0].index) / points;
  const stretch = (/** @type {number} */ i) => Math.floor(readings[i].index / stride);
  return readings.filter((_, i) => i === 0 || i === last || stretch(i) !== stretch(i - 1));
}
