/** @import {Description, LiveReading, Refusal, Settings, State} from "./types.js" */
import { backoff, sleep } from "../timing.js";
import { ignoreFailedRequest, json } from "./http.js";
import { needsToken, Socket } from "./socket.js";

/**
 * @typedef {object} Sensor
 * @property {string} id
 * @property {LiveReading | null} reading
 * @property {boolean} connected Whether a device holds its socket.
 * @property {Settings | null} settings Null until fetched. A new object only if they differ.
 * @property {State | null} state As the server judges it.
 * @property {number} heard When the last reading came, in milliseconds by this browser's clock.
 *
 * @typedef {object} Watcher
 * @property {(reading: LiveReading) => void} [reading]
 * @property {(event: string) => void} [event] The stream's events, and "resumed" after a break.
 */

const GATHER_MS = 50;
const POLL_MS = 3000;
const IDS_PER_REQUEST = 100;

/**
 * Every sensor's newest reading, state and settings, kept up to date from `/v1/stream`.
 * It sends "alarm" when the sensors in alert change, or when it can no longer know them.
 */
export class Feed extends EventTarget {
  /** @type {Map<string, Sensor>} */
  sensors = new Map();
  /** @type {Set<Sensor>} */
  alerting = new Set();
  /** Goes up when a sensor comes, goes or gets other settings. */
  revision = 0;
  /** Goes up when a sensor's state changes. */
  stateRevision = 0;
  /** @type {"connecting" | "live" | "lost" | "locked"} */
  state = "connecting";
  /** @type {Refusal | null} */
  refusal = null;

  /** @type {Map<string, Set<Watcher>>} */
  #watchers = new Map();
  /** @type {AbortController | null} */
  #connection = null;
  /** Sensors of which the stream has newer word than the list that is on its way. */
  #overtaken = { readings: new Set(), events: new Set() };
  /** @type {Set<string>} Sensors whose description is to be fetched. */
  #wanted = new Set();

  /** @param {string[]} patterns None means every sensor. */
  constructor(patterns) {
    super();
    this.patterns = patterns;
    new Socket("stream", {
      query: () => ({ sensor: patterns, states: true }),
      received: (frame) => this.#received(frame),
      lost: (refusal) => this.#lost(refusal),
    });
  }

  /**
   * @param {string} id
   * @param {Watcher} watcher
   * @param {AbortSignal} signal
   */
  watch(id, watcher, signal) {
    const watchers = this.#watchers.get(id) ?? new Set();
    this.#watchers.set(id, watchers.add(watcher));
    signal.addEventListener("abort", () => {
      watchers.delete(watcher);
      if (!watchers.size) this.#watchers.delete(id);
    });
  }

  /** @param {{type: string, readings: LiveReading[], sensor: string, event: string, state: State}} frame */
  #received(frame) {
    if (!this.#connection) {
      this.#connection = new AbortController();
      this.#overtaken = { readings: new Set(), events: new Set() };
      this.#catchUp(this.#connection.signal);
    }
    if (frame.type === "sensor") this.#happened(frame.sensor, frame.event);
    if (frame.type === "state") this.#judge(this.#sensor(frame.sensor), frame.state);
    if (frame.type !== "readings") return;
    for (const reading of frame.readings) {
      if (this.state !== "live") this.#overtaken.readings.add(reading.sensor);
      this.#take(reading);
      for (const watcher of this.#watchers.get(reading.sensor) ?? []) watcher.reading?.(reading);
    }
  }

  /** @param {Refusal | null} refusal */
  #lost(refusal) {
    this.#connection?.abort();
    this.#connection = null;
    this.refusal = refusal;
    if (needsToken(refusal)) {
      this.state = "locked";
      this.#keepOnly(new Set());
    } else {
      this.state = this.state === "locked" ? "connecting" : "lost";
    }
    this.dispatchEvent(new Event("alarm"));
  }

  /** @param {LiveReading} reading */
  #take(reading) {
    const sensor = this.#sensor(reading.sensor);
    if (reading.index !== sensor.reading?.index) {
      // A sender's clock may be years off, so it counts only for what came before this page.
      const now = Date.now();
      sensor.heard = this.state === "live" ? now : Math.min(now, reading.time * 1000);
    }
    sensor.reading = reading;
  }

  /**
   * @param {Sensor} sensor
   * @param {State | null} state
   */
  #judge(sensor, state) {
    if (state === sensor.state) return;
    sensor.state = state;
    this.stateRevision++;
    const wasAlerting = this.alerting.delete(sensor);
    if (state === "low" || state === "high") this.alerting.add(sensor);
    else if (!wasAlerting) return;
    this.dispatchEvent(new Event("alarm"));
  }

  /**
   * @param {string} id
   * @param {string} event
   */
  #happened(id, event) {
    if (event === "configured") {
      this.#wanted.add(this.#sensor(id).id);
      return;
    }
    if (this.state !== "live") this.#overtaken.events.add(id);
    if (event === "deleted") this.#remove(id);
    else if (event === "connected" || (event === "disconnected" && this.sensors.has(id))) {
      this.#sensor(id).connected = event === "connected";
    }
    this.#tell(id, event);
  }

  /**
   * @param {string} id
   * @param {string} event
   */
  #tell(id, event) {
    for (const watcher of this.#watchers.get(id) ?? []) watcher.event?.(event);
  }

  /**
   * The stream tells no settings, nor who is connected already or was deleted during a break.
   * @param {AbortSignal} signal
   */
  async #catchUp(signal) {
    for (let failures = 0; !signal.aborted; failures++) {
      const listed = await listSensors(this.patterns, signal).catch(ignoreFailedRequest);
      if (listed && !signal.aborted) {
        this.#resume(listed);
        return this.#keepDescribing(signal);
      }
      await sleep(backoff(failures), signal);
    }
  }

  /** @param {Description[]} listed */
  #resume(listed) {
    const { readings, events } = this.#overtaken;
    for (const { sensor: id, connected, reading, settings, state } of listed) {
      if (events.has(id)) continue;
      const sensor = this.#sensor(id);
      sensor.connected = connected;
      this.#configure(sensor, settings);
      this.#judge(sensor, sensor.state ?? state);
      if (!readings.has(id)) this.#take(reading);
    }
    this.#keepOnly(new Set([...listed.map(({ sensor }) => sensor), ...readings, ...events]));
    for (const id of events) this.#wanted.add(id);
    for (const { id, settings } of this.sensors.values()) if (!settings) this.#wanted.add(id);
    this.state = "live";
    this.refusal = null;
    this.dispatchEvent(new Event("alarm"));
    for (const id of this.#watchers.keys()) this.#tell(id, "resumed");
  }

  /**
   * Fetches new settings with the reading that they give, and readings between a sensor's steps.
   * @param {AbortSignal} signal
   */
  async #keepDescribing(signal) {
    for (let polled = performance.now(); !signal.aborted; await sleep(GATHER_MS, signal)) {
      if (performance.now() - polled > POLL_MS && !document.hidden) {
        polled = performance.now();
        for (const sensor of this.sensors.values()) {
          if (mayBeBetweenSteps(sensor)) this.#wanted.add(sensor.id);
        }
      }
      const ids = [...this.#wanted];
      this.#wanted.clear();
      while (ids.length && !signal.aborted) {
        await this.#describe(ids.splice(0, IDS_PER_REQUEST), signal);
      }
    }
  }

  /**
   * @param {string[]} ids
   * @param {AbortSignal} signal
   */
  async #describe(ids, signal) {
    const asked = new Map(ids.map((id) => [id, this.sensors.get(id)]));
    const listed = await listSensors(ids, signal).catch(ignoreFailedRequest);
    if (!listed) {
      for (const id of ids) this.#wanted.add(id);
      return sleep(POLL_MS, signal);
    }
    for (const { sensor: id, settings, reading } of listed) {
      const sensor = this.sensors.get(id);
      if (!sensor || sensor !== asked.get(id)) continue; // deleted meanwhile
      if (reading.index >= (sensor.reading?.index ?? 0)) this.#take(reading);
      if (this.#configure(sensor, settings)) this.#tell(id, "configured");
    }
  }

  /**
   * @param {Sensor} sensor
   * @param {Settings} settings
   * @returns Whether they differ from those that it had.
   */
  #configure(sensor, settings) {
    if (JSON.stringify(settings) === JSON.stringify(sensor.settings)) return false;
    sensor.settings = settings;
    this.revision++;
    return true;
  }

  /** @param {Set<string>} ids */
  #keepOnly(ids) {
    for (const id of this.sensors.keys()) if (!ids.has(id)) this.#remove(id);
  }

  /** @param {string} id */
  #remove(id) {
    const sensor = this.sensors.get(id);
    if (sensor) this.#judge(sensor, null);
    this.sensors.delete(id);
    this.revision++;
  }

  /** @param {string} id */
  #sensor(id) {
    let sensor = this.sensors.get(id);
    if (!sensor) {
      sensor = { id, reading: null, connected: false, settings: null, state: null, heard: 0 };
      this.sensors.set(id, sensor);
      if (this.state === "live") this.#wanted.add(id);
      this.revision++;
    }
    return sensor;
  }
}

/** @param {Sensor} sensor */
function mayBeBetweenSteps({ settings, state, heard }) {
  return settings?.step && state !== "silent" && Date.now() - heard > POLL_MS / 2;
}

/**
 * @param {string[]} patterns
 * @param {AbortSignal} signal
 */
async function listSensors(patterns, signal) {
  /** @type {Description[]} */
  const listed = [];
  let cursor = "";
  do {
    const page = await json("sensors", { query: { sensor: patterns, cursor }, signal });
    listed.push(...page.sensors);
    cursor = page.next;
  } while (cursor);
  return listed;
}
