/** @import {Feed, Sensor} from "../../api/feed.js" */
/** @import {Settings} from "../../api/types.js" */
/** @import {App, View} from "../../main.js" */
import { json, sensorPath } from "../../api/http.js";
import { agree } from "../../changes.js";
import { nameOf, signalOf, standing } from "../../states.js";
import { keepPainting, turns } from "../../timing.js";
import { h, setState, setText } from "../../ui/dom.js";
import { analysisPanels } from "../analyses.js";
import { historyPanels } from "./history.js";
import { settingsPanel } from "./settings.js";

/**
 * @param {App} app
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function sensorView(app, id, signal) {
  const { feed } = app;
  const [name, about] = [h("h1", {}, id), h("span", { class: "about" })];
  const badge = h("span", { class: "badge" });
  const absent = h(
    "p",
    { class: "subtitle" },
    "There is no such sensor. It appears with its first sample.",
  );
  const body = h("div", { class: "with-side" });
  const back = h("a", { class: "back", href: app.list.link }, "← All sensors");
  const head = h("div", { class: "page-head start" }, name, badge, about);
  const element = h("div", { class: "sensor" }, back, head, absent, body);
  const deleted = () => {
    location.hash = app.list.link;
  };

  // Nothing outlives its sensor: one that is deleted and made anew gets new panels.
  const nextLife = turns(signal);
  /** @type {Sensor | undefined} */
  let shown;
  keepPainting(() => {
    const known = feed.sensors.get(id);
    const sensor = known?.settings ? known : undefined;
    absent.hidden = Boolean(known) || feed.state !== "live";
    badge.hidden = about.hidden = !sensor;
    if (sensor !== shown) {
      const life = nextLife();
      body.replaceChildren(
        ...(sensor?.settings ? panels(feed, sensor, sensor.settings, deleted, life) : []),
      );
      shown = sensor;
    }
    const title = sensor ? nameOf(sensor) : id;
    if (title !== name.textContent) app.alarm.entitle(title);
    setText(name, title);
    if (!sensor) return;
    const now = standing(sensor, feed.state === "live");
    const facts = [title !== id && id, signalOf(sensor), sensor.connected && "Device connected"];
    setText(badge, now.label);
    setText(about, facts.filter(Boolean).join(" · "));
    setState(element, now);
  }, signal);
  return { title: name.textContent, element };
}

/**
 * @param {Feed} feed
 * @param {Sensor} sensor
 * @param {Settings} settings
 * @param {() => void} deleted
 * @param {AbortSignal} signal
 */
function panels(feed, sensor, settings, deleted, signal) {
  const charts = [historyPanels(feed, sensor, signal), analyses(feed, sensor, signal)];
  return [
    h("div", { class: "stack" }, ...charts),
    settingsPanel(sensor, settings, deleted, signal),
  ];
}

/**
 * A curve is taken down when the settings that gave it change, or may have changed unseen.
 * @param {Feed} feed
 * @param {Sensor} sensor
 * @param {AbortSignal} signal
 */
function analyses(feed, sensor, signal) {
  const element = h("div", { class: "pair" });
  const next = turns(signal);
  let { settings } = sensor;
  const clear = () => {
    const stop = next();
    settings = sensor.settings;
    /** @type {import("../analyses.js").Subject["analyse"]} */
    const analyse = (measure, query) => {
      return json(`${sensorPath(sensor.id)}/analysis/${measure}`, { query, signal: stop });
    };
    element.replaceChildren(...analysisPanels({ name: sensor.id, analyse }));
  };
  /** @param {string} name */
  const event = (name) => (name === "resumed" || !agree(settings, sensor.settings)) && clear();
  feed.watch(sensor.id, { event }, signal);
  clear();
  return element;
}
