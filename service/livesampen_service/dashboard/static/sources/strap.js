import { count } from "../format.js";
import { backoff, sleep } from "../timing.js";
import { parseMeasurement } from "./heart-rate.js";
import { Source, sensorIdFrom } from "./source.js";

/** Straps send intervals of 0 and of many seconds. These are 240 and 24 beats a minute. */
const PLAUSIBLE_MS = { min: 250, max: 2500 };
const PACKETS_BEFORE_DOUBT = 10;
const MAX_MISSED_BEATS = 10_000;

/** Why this browser cannot reach a strap, or null if it can. */
export async function bluetoothObstacle() {
  if (!isSecureContext) {
    return "Browsers allow Bluetooth only on HTTPS pages and on localhost. Open the dashboard at such an address.";
  }
  if (!navigator.bluetooth) {
    return "This browser has no Web Bluetooth. Chrome and Edge have it on Windows, macOS and Android, and on Linux after you turn on chrome://flags/#enable-experimental-web-platform-features. Safari and Firefox do not.";
  }
  if (!(await navigator.bluetooth.getAvailability())) {
    return "This device has no Bluetooth adapter, or the browser is not allowed to use it.";
  }
  return null;
}

export function chooseStrap() {
  return navigator.bluetooth.requestDevice({ filters: [{ services: ["heart_rate"] }] });
}

/** Streams a strap's RR intervals, in milliseconds, and connects again whenever it drops out. */
export class Strap extends Source {
  #gatt;
  /** @type {{at: number, length: number} | null} */
  #lastBeat = null;
  #interrupted = false;
  #packetsWithoutBeats = 0;

  /**
   * @param {BluetoothDevice} device
   * @param {string} sensor If empty, it is named after the device.
   */
  constructor(device, sensor) {
    const name = device.name || "Strap";
    super(name, sensor || sensorIdFrom(name), { signal: "rr", unit: "ms", ...PLAUSIBLE_MS });
    this.device = device;
    this.#gatt = /** @type {BluetoothRemoteGATTServer} */ (device.gatt);
    this.ended.addEventListener("abort", () => this.#gatt.disconnect());
    this.#stayConnected();
  }

  async #stayConnected() {
    for (let failures = 0; !this.ended.aborted; failures++) {
      const connection = new AbortController();
      const { signal } = connection;
      const dropped = new Promise((resolve) => {
        this.device.addEventListener("gattserverdisconnected", resolve, { signal });
        this.ended.addEventListener("abort", resolve, { signal });
      });
      try {
        await this.#subscribe(signal);
        failures = 0;
        await dropped;
        this.report("The strap is out of reach. Reconnecting", true);
      } catch (error) {
        this.report(
          `Trying again to reach the strap. ${/** @type {Error} */ (error).message}`,
          true,
        );
      }
      connection.abort();
      if (!this.ended.aborted) this.#gatt.disconnect();
      this.#interrupted = true;
      await sleep(backoff(failures), this.ended);
    }
  }

  /** @param {AbortSignal} signal */
  async #subscribe(signal) {
    await this.#gatt.connect();
    const service = await this.#gatt.getPrimaryService("heart_rate");
    const measurement = await service.getCharacteristic("heart_rate_measurement");
    const received = () => measurement.value && this.#received(measurement.value);
    measurement.addEventListener("characteristicvaluechanged", received, { signal });
    await measurement.startNotifications();
    this.report("Connected. Waiting for a heartbeat");
  }

  /** @param {DataView} packet */
  #received(packet) {
    const measurement = parseMeasurement(packet);
    if (!measurement?.contact) {
      this.#interrupted = true;
      if (measurement)
        this.report("No skin contact. Wet the electrodes and tighten the strap", true);
    } else if (measurement.intervals.length) {
      this.#send(measurement.intervals);
      this.report(`${count(measurement.bpm)} bpm`);
    } else if (++this.#packetsWithoutBeats >= PACKETS_BEFORE_DOUBT) {
      // Many straps never flag lost contact: they just stop sending intervals.
      this.#interrupted = true;
      this.report("No RR intervals are coming. Check the fit; many wristbands send none", true);
    }
  }

  /** @param {number[]} intervals */
  #send(intervals) {
    this.sender.push([...Array(this.#missedBeats(intervals)).fill(null), ...intervals]);
    const { min, max } = PLAUSIBLE_MS;
    const length = Math.min(Math.max(intervals[intervals.length - 1], min), max);
    this.#lastBeat = { at: Date.now(), length };
    this.#interrupted = false;
    this.#packetsWithoutBeats = 0;
  }

  /**
   * The beats of an interruption become missing samples, so that no template spans it.
   * @param {number[]} intervals
   */
  #missedBeats(intervals) {
    if (!this.#lastBeat) return 0;
    const elapsed = Date.now() - this.#lastBeat.at;
    const unaccounted = intervals.reduce((rest, interval) => rest - interval, elapsed);
    if (!this.#interrupted && unaccounted < 2 * PLAUSIBLE_MS.max) return 0;
    const beats = Math.round(unaccounted / this.#lastBeat.length);
    return Math.min(Math.max(beats, 1), MAX_MISSED_BEATS);
  }
}
