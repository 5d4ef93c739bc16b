/**
 * The page's addresses. They live in the fragment, so that a strap streams on across them.
 * A view keeps what the user has chosen in a query after its path: `#/sensors/a?range=3600`.
 */

/** @import {Query} from "./api/types.js" */

export const OVERVIEW_LINK = "#/";
export const RECORDING_LINK = "#/recording";
const SENSOR_PREFIX = "#/sensors/";

/** @param {string} id A valid id needs no escaping. */
export function sensorLink(id) {
  return SENSOR_PREFIX + id;
}

/** @param {string} path */
export function linkedSensor(path) {
  if (!path.startsWith(SENSOR_PREFIX)) return null;
  return path.slice(SENSOR_PREFIX.length).replace(/%3A/gi, ":");
}

export function linkedPath() {
  return location.hash.split("?")[0];
}

/** @returns {Record<string, string | undefined>} */
export function linkedChoices() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(linkedPath().length)));
}

/**
 * @param {string} path
 * @param {Query} choices Null leaves one out, and a list is joined by commas.
 */
export function link(path, choices) {
  const given = Object.entries(choices).filter(([, value]) => (value ?? null) !== null);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length ? `${path}?${String(query).replaceAll("%2C", ",")}` : path;
}

/**
 * Changes some choices in the address, with no new entry for Back.
 * @param {Query} choices
 */
export function keepInLink(choices) {
  const address = link(linkedPath() || OVERVIEW_LINK, { ...linkedChoices(), ...choices });
  if (address !== location.hash) history.replaceState(null, "", address);
}

/**
 * The stretch of an axis that the address names.
 * @returns {[number, number] | null}
 */
export function linkedRange() {
  const { from, to } = linkedChoices();
  const [low, high] = [Number(from), Number(to)];
  return low < high && Math.max(-low, high) < 2 ** 63 ? [low, high] : null;
}

/** @param {[number, number] | null} range */
export function rangeChoices(range) {
  const [from, to] = range?.map((end) => Number(end.toFixed(4))) ?? [];
  return { from, to };
}
