/** @import {Value} from "./api/types.js" */

export const NO_VALUE = "–";

// The page is in English, and a decimal comma beside typed settings would mislead.
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** @param {number} value */
export function count(value) {
  return whole.format(value);
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function plural(amount, noun) {
  return `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/** @param {Value | undefined} value */
export function entropy(value) {
  return value?.toFixed(3).replace("-", "−") ?? NO_VALUE;
}

/** @param {Value} value */
export function number(value, digits = 4) {
  if (value === null) return NO_VALUE;
  const rounded = Number(value.toPrecision(digits));
  const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e9 || Math.abs(rounded) < 1e-4);
  return (extreme ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  if (seconds < 3570) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${count(seconds / 86_400)} days`;
}

/** @param {number} seconds Unix time. */
export function moment(seconds) {
  return new Date(seconds * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
}

/**
 * Local time as a `datetime-local` field holds it, or nothing for a time beyond the calendar.
 * @param {number} seconds Unix time.
 */
export function localTime(seconds) {
  const local = new Date(seconds * 1000 - new Date(seconds * 1000).getTimezoneOffset() * 60_000);
  return local.getUTCFullYear() < 10_000 ? local.toISOString().slice(0, 19) : "";
}

/** @param {string} text From a `datetime-local` field. */
export function unixTime(text) {
  return new Date(text).getTime() / 1000;
}

/**
 * Time since a start, as a stopwatch shows it.
 * @param {number} seconds
 */
export function stopwatch(seconds, decimals = 0) {
  const rounded = Math.abs(Number(seconds.toFixed(decimals)));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).replace(/^\d(?!\d)/, "0$&");
  const start = hours ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${seconds < 0 && rounded ? "−" : ""}${start}:${rest}`;
}

/**
 * A length of time as the server reads it, in the largest unit that keeps it whole.
 * @param {number} seconds
 */
export function lengthOfTime(seconds) {
  if (seconds && seconds % 3600 === 0) return `${seconds / 3600}h`;
  return seconds && seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`;
}

const STARTS_WITH_A_SETTING = /^(window|m|r|tolerance|sd|delay|min|max|step|scales|\w+_\w+)\b/;

/**
 * The server's messages start in lower case and have no full stop.
 * @param {string} message
 */
export function sentence(message) {
  const ended = /[.?!]$/.test(message) ? message : `${message}.`;
  const begun = STARTS_WITH_A_SETTING.test(ended) ? ended : ended[0].toUpperCase() + ended.slice(1);
  return begun.replace(/`([^`]*)`/g, "“$1”");
}
