/** The sensors as a table, and the orders in which its columns sort them. */

/** @import {Feed, Sensor} from "../../api/feed.js" */
/** @import {Entry} from "./listing.js" */
import { windowLength } from "../../changes.js";
import { count, duration, entropy, NO_VALUE, number } from "../../format.js";
import { sensorLink } from "../../routes.js";
import { nameOf, standing, urgencyOf } from "../../states.js";
import { button } from "../../ui/controls.js";
import { h, setState, setText } from "../../ui/dom.js";

/**
 * @typedef {object} Column
 * @property {string} label
 * @property {(sensor: Sensor) => number | string | null} [key] Null sorts last. Without it, by name.
 * @property {(key: any, sensor: Sensor) => string} [write]
 */

/** @type {Record<string, Column>} */
const COLUMNS = {
  name: { label: "Sensor" },
  state: { label: "State", key: (sensor) => -urgencyOf(sensor) },
  sampen: { label: "SampEn", key: (sensor) => standing(sensor, true).value, write: entropy },
  limits: {
    label: "Limits",
    key: ({ settings }) => settings?.alert_below ?? settings?.alert_above ?? null,
    write(_, { settings }) {
      const [low, high] = [settings?.alert_below ?? null, settings?.alert_above ?? null];
      if (low === null) return `≤ ${number(high)}`;
      return high === null ? `≥ ${number(low)}` : `${number(low)} to ${number(high)}`;
    },
  },
  rate: {
    label: "Heart rate",
    key: ({ reading }) => reading?.heart_rate ?? null,
    write: (rate) => `${count(rate)} bpm`,
  },
  coverage: {
    label: "Coverage",
    key: ({ reading }) =>
      reading?.n ? (reading.coverage ?? 1 - reading.missing / reading.n) : null,
    write: (share) => `${count(100 * share)}%`,
  },
  window: {
    label: "Window",
    key: ({ settings }) => settings?.window ?? null,
    write: (_, { settings }) => (settings ? windowLength(settings) : NO_VALUE),
  },
  unit: { label: "Unit", key: ({ settings }) => settings?.unit ?? null, write: String },
  heard: {
    label: "Last reading",
    key: ({ reading, heard }) => (reading?.index ? Math.floor((Date.now() - heard) / 1000) : null),
    write: (seconds) => (seconds < 3 ? "now" : `${duration(seconds)} ago`),
  },
};

export const collate = new Intl.Collator("en", { numeric: true }).compare;

/**
 * @param {Sensor[]} sensors In order of name, which settles ties.
 * @param {string} order A column, with a minus before it for the reverse.
 */
export function sorted(sensors, order) {
  const sign = order.startsWith("-") ? -1 : 1;
  const { key } = COLUMNS[order.replace("-", "")] ?? COLUMNS.state;
  if (!key) return sign > 0 ? sensors : [...sensors].reverse();
  const keyed = sensors.map((sensor) => ({ sensor, key: key(sensor) }));
  keyed.sort(({ key: a }, { key: b }) => {
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return sign * (typeof a === "string" ? collate(a, String(b)) : a - Number(b));
  });
  return keyed.map(({ sensor }) => sensor);
}

/**
 * @param {string} order
 * @param {(order: string) => void} chosen
 */
export function tableHead(order, chosen) {
  const cells = Object.entries(COLUMNS).map(([name, { label }]) => {
    const sort = button(label, () => {
      order = order === name ? `-${name}` : name;
      mark();
      chosen(order);
    });
    return { name, cell: h("th", { scope: "col", class: `column-${name}` }, sort) };
  });
  const mark = () => {
    for (const { name, cell } of cells) {
      cell.ariaSort = { [name]: "ascending", [`-${name}`]: "descending" }[order] ?? null;
    }
  };
  mark();
  const corner = h("th", { scope: "col" }, h("span", { class: "unseen" }, "Chosen"));
  return h("thead", {}, h("tr", {}, corner, ...cells.map(({ cell }) => cell)));
}

/**
 * @param {Feed} feed
 * @param {Sensor} sensor
 * @param {Set<string>} ticked
 * @returns {Entry}
 */
export function row(feed, sensor, ticked) {
  const { id } = sensor;
  const tick = h("input", {
    type: "checkbox",
    "aria-label": `Choose ${id}`,
  });
  tick.addEventListener("change", () => (tick.checked ? ticked.add(id) : ticked.delete(id)));
  const [name, about] = [h("a", { href: sensorLink(id) }), h("span", { class: "about" })];
  const [badge, status] = [h("span", { class: "badge" }), h("span", { class: "status" })];
  const figures = Object.entries(COLUMNS).flatMap(([column, { key, write }]) => {
    return key && write ? [{ key, write, cell: h("td", { class: `column-${column}` }) }] : [];
  });
  const element = h(
    "tr",
    {},
    h("td", {}, tick),
    h("th", { scope: "row" }, name, about),
    h("td", { class: "column-state" }, badge, status),
    ...figures.map(({ cell }) => cell),
  );
  return {
    element,
    write() {
      const now = standing(sensor, feed.state === "live");
      tick.checked = ticked.has(id);
      setText(name, nameOf(sensor));
      setText(about, nameOf(sensor) === id ? "" : id);
      setText(badge, now.label);
      setText(status, now.state === "ok" ? "" : now.detail);
      setState(element, now);
      for (const { key, write, cell } of figures) {
        const value = key(sensor);
        setText(cell, value === null ? NO_VALUE : write(value, sensor));
      }
    },
  };
}
