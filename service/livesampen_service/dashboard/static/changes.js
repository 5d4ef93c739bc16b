/** Which changes of a sensor's settings change its value, and how to say them. */

/** @import {Period, Settings} from "./api/types.js" */
import { lengthOfTime } from "./format.js";

const IN_THE_VALUE = /** @type {const} */ ([
  "signal",
  "rate",
  "clean",
  "m",
  "r",
  "tolerance",
  "sd",
  "delay",
  "strict",
  "min",
  "max",
]);

/** @param {Settings} settings */
export function windowLength({ window, duration }) {
  return duration ? lengthOfTime(duration) : String(window);
}

/**
 * The unit of the samples that are counted.
 * @param {Settings | null} settings
 */
export function countedUnit(settings) {
  return settings && settings.signal !== "plain" ? "ms" : (settings?.unit ?? null);
}

/**
 * The settings that a value depends on, as text.
 * @param {Settings} settings
 * @returns {Record<string, string>}
 */
function recipe(settings) {
  const named = IN_THE_VALUE.map((name) => [name, String(settings[name] ?? "none")]);
  // The unit is only a label, except that it tells seconds from milliseconds.
  const unit = (settings.signal === "rr" && settings.unit) || "ms";
  return { ...Object.fromEntries(named), unit, window: windowLength(settings) };
}

/**
 * Whether two sets of settings give the same value for the same samples.
 * @param {Settings | null | undefined} one
 * @param {Settings | null | undefined} other
 */
export function agree(one, other) {
  return JSON.stringify(one && recipe(one)) === JSON.stringify(other && recipe(other));
}

/**
 * Where the value may jump though the signal does not, and why.
 * @param {Period[]} periods
 */
export function breaks(periods) {
  return periods.slice(1).flatMap(({ after: index, settings }, k) => {
    const before = recipe(periods[k].settings);
    const changed = Object.entries(recipe(settings)).filter(([name, to]) => to !== before[name]);
    const label = changed.map(([name, to]) => `${name} ${before[name]} → ${to}`).join(", ");
    return label ? [{ index, label }] : [];
  });
}
