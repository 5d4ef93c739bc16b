/** The states that the server gives a sensor, in plain words. */

/** @import {Sensor} from "./api/feed.js" */
/** @import {Result, State} from "./api/types.js" */
import { count, duration, number, stopwatch } from "./format.js";
import { gapOf } from "./wording.js";

/**
 * In the order of the list. Sensors of equal `urgency` are listed by name.
 * @type {Record<State, {label: string, tone: string, urgency: number}>}
 */
export const STATES = {
  low: { label: "Low", tone: "alert", urgency: 5 },
  high: { label: "High", tone: "alert", urgency: 5 },
  flat: { label: "Flat", tone: "warning", urgency: 4 },
  poor: { label: "Poor", tone: "warning", urgency: 3 },
  silent: { label: "Silent", tone: "warning", urgency: 2 },
  undefined: { label: "Undefined", tone: "warning", urgency: 1 },
  warming: { label: "Warming", tone: "plain", urgency: 0 },
  ok: { label: "OK", tone: "good", urgency: 0 },
};
const UNKNOWN = { label: "Unknown", tone: "plain", urgency: 0 };

/** @type {Partial<Record<State, string>>} */
const ADVICE = {
  silent: "No samples are arriving. The value is the last one that was counted.",
  flat: "The signal is stuck at one value, as when a lead is off.",
  poor: "Over a fifth of the window is missing or rejected, so the value is not to be trusted.",
  warming: "The value is provisional until the window is full.",
};

/** @param {Sensor} sensor */
export function nameOf({ id, settings }) {
  return settings?.name?.trim() || id;
}

/** @param {Sensor} sensor */
export function urgencyOf({ state }) {
  return (state && STATES[state]?.urgency) ?? 0;
}

/**
 * @param {Sensor} sensor
 * @param {boolean} online Whether this page hears from the server.
 */
export function standing(sensor, online) {
  const state = (online && sensor.state) || "unknown";
  const { label, tone } = STATES[/** @type {State} */ (state)] ?? UNKNOWN;
  const gap = sensor.reading?.n ? gapOf(sensor.reading) : null;
  return {
    state,
    label,
    tone,
    detail: state === "unknown" ? "" : detail(sensor),
    advice: (state !== "silent" && gap?.advice) || (ADVICE[/** @type {State} */ (state)] ?? ""),
    trusted: tone === "good" || tone === "alert",
    // What is left in the window of a lead that has just stuck says nothing about the wearer.
    value: gap || sensor.state === "flat" ? null : (sensor.reading?.sampen ?? null),
  };
}

/**
 * What lies behind the state.
 * @param {Sensor} sensor
 */
function detail({ state, reading, settings, heard }) {
  if (!reading?.index) return "Waiting for samples";
  if (state === "silent") return `Last reading ${duration((Date.now() - heard) / 1000)} ago`;
  if (state === "flat") return "Stuck at one value";
  if (state === "low") return `Limit ${number(settings?.alert_below ?? null)}`;
  if (state === "high") return `Limit ${number(settings?.alert_above ?? null)}`;
  if (state === "undefined") return gapOf(reading)?.label ?? "";
  if (state !== "warming") return lacking(reading, state === "poor");
  const { n, window, elapsed = Infinity } = reading;
  if (!settings?.duration || settings.signal === "plain") return `${count(n)} of ${count(window)}`;
  const sofar = elapsed < settings.duration ? `${stopwatch(elapsed)} of ` : "Under ";
  return sofar + stopwatch(settings.duration);
}

/**
 * @param {Result} reading
 * @param {boolean} poor
 */
function lacking({ n = 0, missing = 0, coverage }, poor) {
  if (coverage === undefined) return missing ? `${count(missing)} of ${count(n)} missing` : "";
  const share = Math.round(100 * (coverage ?? 0));
  return poor || share < 100 ? `${share}% coverage` : "";
}

/**
 * What the sensor measures: the heart rate, or else the signal's unit.
 * @param {Sensor} sensor
 */
export function signalOf({ settings, reading }) {
  if (!settings || settings.signal === "plain") return settings?.unit ?? "";
  const kind = settings.signal === "ecg" ? "ECG" : "RR";
  const unit = settings.unit ? `${kind}, ${settings.unit}` : kind;
  return reading?.heart_rate ? `${unit} · ${count(reading.heart_rate)} bpm` : unit;
}
