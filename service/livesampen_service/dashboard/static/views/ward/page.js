/** @import {Sensor} from "../../api/feed.js" */
/** @import {App, View} from "../../main.js" */
import { count } from "../../format.js";
import { keepInLink, linkedChoices } from "../../routes.js";
import { nameOf } from "../../states.js";
import { keepPainting } from "../../timing.js";
import { button, segments } from "../../ui/controls.js";
import { h, setText } from "../../ui/dom.js";
import { askToExport } from "../export-dialog.js";
import { Card } from "./card.js";
import { stateCounts } from "./counts.js";
import { Listing } from "./listing.js";
import { selectionBar } from "./selection.js";
import { collate, row, sorted, tableHead } from "./table.js";
import { welcome } from "./welcome.js";

const MAX_LISTED = 1000;
/** Rows that are sorted by a live value would otherwise never hold still. */
const RESORT_MS = 3000;

/** @type {Set<string>} The rows that are ticked. They stay so while the user looks at a sensor. */
const ticked = new Set();

/**
 * The overview. What the user chooses in it is kept in the address.
 * @param {App} app
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function overview(app, signal) {
  const { feed } = app;
  let choices = linkedChoices();
  /** @param {Record<string, string | null>} changed */
  const choose = (changed) => {
    keepInLink(changed);
    choices = linkedChoices();
    paint();
  };
  const search = searchBox(choices.search, signal);
  search.addEventListener("input", () => choose({ search: search.value || null }));
  const counts = stateCounts((states) => choose({ state: states.join() || null }));
  const layouts = segments("Layout", { cards: "Cards", table: "Table" }, (view) => {
    choose({ view: view === "table" ? view : null });
  });
  const [cardsElement, rowsElement] = [h("div", { class: "cards" }), h("tbody")];
  const head = tableHead(choices.sort ?? "state", (sort) => choose({ sort }));
  const table = h("table", { class: "ward", "aria-label": "Sensors" }, head, rowsElement);
  const cards = new Listing(cardsElement, feed, (sensor) => new Card(feed, sensor), signal);
  const rows = new Listing(rowsElement, feed, (sensor) => row(feed, sensor, ticked), signal);
  const remark = h("p", { class: "notice", role: "status" });
  const empty = welcome(app, signal);

  /** @type {{byName: Sensor[], found: Sensor[]}} */
  let { byName, found } = { byName: [], found: [] };
  let [named, listed] = [-1, ""];
  const selection = selectionBar(feed, ticked);
  const exporter = button("Export", () => {
    askToExport(found.length < feed.sensors.size ? found.map(({ id }) => id) : feed.patterns);
  });

  const list = () => {
    if (named !== feed.revision) byName = inOrderOfName([...feed.sensors.values()]);
    named = feed.revision;
    const states = choices.state?.split(",") ?? [];
    const matches = matching(byName, search.value);
    const kept = matches.filter(({ state }) => !states.length || states.includes(state ?? ""));
    table.hidden = choices.view !== "table";
    found = sorted(kept, (!table.hidden && choices.sort) || "state");
    counts.show(matches, states);
    layouts.show(table.hidden ? "cards" : "table");
    cards.show(table.hidden ? found.slice(0, MAX_LISTED) : []);
    rows.show(table.hidden ? [] : found.slice(0, MAX_LISTED));
    setText(remark, remarkOn(found.length, matches.length, search.value));
  };
  const paint = () => {
    ward.hidden = !feed.sensors.size;
    empty.hidden = !ward.hidden || feed.state !== "live";
    const period = choices.sort && Math.floor(performance.now() / RESORT_MS);
    const wanted = JSON.stringify([feed.revision, feed.stateRevision, choices, period]);
    if (listed !== wanted) list();
    listed = wanted;
    selection.paint(!table.hidden);
    cards.paint();
    rows.paint();
  };

  const scope = feed.patterns.length ? h("p", { class: "subtitle" }, feed.patterns.join(", ")) : "";
  const title = h("div", { class: "ward-title" }, h("h1", {}, "Sensors"), scope);
  const tools = h("div", { class: "row" }, search, layouts.element, exporter);
  const top = h("div", { class: "ward-head" }, title, counts.element, tools);
  const ward = h("div", {}, top, cardsElement, table, remark, selection.element);
  keepPainting(paint, signal);
  return { title: "Sensors", element: h("div", {}, ward, empty) };
}

/**
 * @param {string | undefined} value
 * @param {AbortSignal} signal
 */
function searchBox(value, signal) {
  const labels = {
    placeholder: "Search",
    "aria-label": "Search sensors",
    "aria-keyshortcuts": "/",
  };
  const input = h("input", { type: "search", value, ...labels });
  /** @param {KeyboardEvent} event */
  const shortcut = (event) => {
    const { key, target } = event;
    if (key !== "/" || (target instanceof HTMLInputElement && target.selectionStart !== null))
      return;
    event.preventDefault();
    input.select();
    input.focus();
  };
  addEventListener("keydown", shortcut, { signal });
  return input;
}

/** @param {Sensor[]} sensors */
function inOrderOfName(sensors) {
  return sensors.sort((a, b) => collate(nameOf(a), nameOf(b)) || (a.id < b.id ? -1 : 1));
}

/**
 * The sensors whose id or name holds every word of the search.
 * @param {Sensor[]} sensors
 * @param {string} search
 */
function matching(sensors, search) {
  if (!search) return sensors;
  const words = search.toLowerCase().split(/[\s*]+/);
  return sensors.filter((sensor) => {
    const text = `${sensor.id} ${nameOf(sensor)}`.toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

/**
 * @param {number} found
 * @param {number} matches Of the search, in any state.
 * @param {string} search
 */
function remarkOn(found, matches, search) {
  if (found > MAX_LISTED) {
    return `These are the first ${count(MAX_LISTED)} of ${count(found)}. Search for the others.`;
  }
  if (found) return "";
  return search && !matches ? `No sensor matches “${search}”.` : "No sensor is in this state.";
}
