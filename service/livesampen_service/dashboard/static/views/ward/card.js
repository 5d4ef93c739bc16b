/** @import {Feed, Sensor} from "../../api/feed.js" */
/** @import {LiveReading} from "../../api/types.js" */
import { Trace } from "../../api/trace.js";
import { agree, breaks } from "../../changes.js";
import { extent, linePath, scale } from "../../charts/geometry.js";
import { duration, entropy } from "../../format.js";
import { LEAST_ENTROPY_SPAN } from "../../quantities.js";
import { sensorLink } from "../../routes.js";
import { nameOf, signalOf, standing } from "../../states.js";
import { h, setState, setText, svg } from "../../ui/dom.js";
import { doubtOf, shownValue } from "../../wording.js";

const TREND = { seconds: 300, points: 60 };
const [WIDTH, HEIGHT] = [240, 48];

/** One sensor in the overview. It keeps a trend only while it is in view. */
export class Card {
  #feed;
  #sensor;
  #name = h("h2");
  #signal = h("span");
  #id = h("span", { class: "id" });
  #about = h("span", { class: "about" }, this.#signal, this.#id);
  #badge = h("span", { class: "badge" });
  #value = h("span", { class: "value" });
  #change = h("span", { class: "change" });
  #status = h("span", { class: "status" });
  #line = svg("path");
  #marks = svg("path", { class: "marks" });
  /** @type {{trace: Trace, stop: AbortController, painted: number} | null} */
  #trend = null;

  /**
   * @param {Feed} feed
   * @param {Sensor} sensor
   */
  constructor(feed, sensor) {
    this.#feed = feed;
    this.#sensor = sensor;
    const box = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none" };
    this.element = h(
      "a",
      { class: "card", href: sensorLink(sensor.id), title: sensor.id },
      h("header", {}, this.#name, this.#about),
      this.#value,
      this.#change,
      svg("svg", { class: "line", "aria-hidden": "true", ...box }, this.#line, this.#marks),
      h("div", {}, this.#badge, this.#status),
    );
    // The keyboard reaches a card before it has scrolled into view.
    this.element.addEventListener("focus", () => this.write());
  }

  write() {
    const sensor = this.#sensor;
    const now = standing(sensor, this.#feed.state === "live");
    setText(this.#name, nameOf(sensor));
    setText(this.#signal, signalOf(sensor));
    setText(this.#id, nameOf(sensor) === sensor.id ? "" : sensor.id);
    setText(this.#badge, now.label);
    setText(this.#value, entropy(now.value));
    setText(this.#status, now.detail);
    setState(this.element, now);
    this.#change.hidden = !now.trusted;
  }

  /** @param {boolean} inView */
  draw(inView) {
    if (!inView) {
      if (!this.#trend) return;
      this.#trend.stop.abort();
      this.#trend = null;
      setText(this.#change, "");
      return;
    }
    if (!this.#trend) {
      const stop = new AbortController();
      const trace = new Trace(this.#feed, this.#sensor.id, TREND, stop.signal);
      this.#trend = { trace, stop, painted: 0 };
    }
    const { trace, painted } = this.#trend;
    if (painted === trace.revision) return;
    this.#trend.painted = trace.revision;
    const { readings, periods } = trace;
    const changes = breaks(periods).map(({ index }) => index);
    const { line, marks } = sparkline(readings, changes);
    this.#line.setAttribute("d", line);
    this.#marks.setAttribute("d", marks);
    const changedSince = periods.length && !agree(periods.at(-1)?.settings, this.#sensor.settings);
    const lastChange = changedSince ? Infinity : (changes.at(-1) ?? -1);
    const comparable = readings.filter(({ index }) => index > lastChange);
    const cut = comparable.length < readings.length;
    setText(this.#change, trend(comparable) || (cut ? "settings changed" : ""));
  }
}

/**
 * @param {LiveReading[]} readings
 * @param {number[]} changes The line is cut, and marked, after each of these indices.
 */
function sparkline(readings, changes) {
  // Provisional values swing widely, and would flatten the rest.
  const settled = readings.filter(({ status }) => status !== "warming");
  const shown = settled.length > 1 ? settled : readings;
  const range = extent(
    [{ count: shown.length, y: (i) => shownValue(shown[i]) }],
    LEAST_ENTROPY_SPAN,
  );
  if (!range) return { line: "", marks: "" };
  const [first, last] = [shown[0].index, shown[shown.length - 1].index];
  const [toX, toY] = [scale([first, last], [1, WIDTH - 1]), scale(range, [HEIGHT, 0])];
  const cuts = changes.filter((index) => index >= first && index < last);
  const points = [
    ...shown.map((reading) => ({ index: reading.index, value: shownValue(reading) })),
    ...cuts.map((index) => ({ index: index + 0.5, value: null })),
  ].sort((a, b) => a.index - b.index);
  const heights = points.map(({ value }) => (value === null ? null : toY(value)));
  const x = (/** @type {number} */ i) => toX(points[i].index);
  return {
    line: linePath(points.length, x, (i) => heights[i]),
    marks: cuts.map((index) => `M${toX(index + 0.5).toFixed(1)} 0V${HEIGHT}`).join(""),
  };
}

/** @param {LiveReading[]} readings All of the same settings. */
function trend(readings) {
  const sound = readings.filter((reading) => reading.status === "ok" && !doubtOf(reading));
  const [first, last] = [sound[0], sound[sound.length - 1]];
  if (first === last || last !== readings.at(-1)) return "";
  const difference = (last.sampen ?? 0) - (first.sampen ?? 0);
  const size = Math.abs(difference).toFixed(2);
  const span = last.time - first.time >= 1 ? ` in ${duration(last.time - first.time)}` : "";
  return size === "0.00" ? "steady" : `${difference > 0 ? "↑" : "↓"} ${size}${span}`;
}
