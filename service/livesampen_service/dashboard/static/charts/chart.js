/** @import {Value} from "../api/types.js" */
/** @import {Axis} from "./axes.js" */
/** @import {Viewport} from "./viewport.js" */
import { h, setText, svg } from "../ui/dom.js";
import { linear } from "./axes.js";
import { Cursor } from "./cursor.js";
import { extent, gapBands, scale, within } from "./geometry.js";
import { listenForGestures } from "./gestures.js";
import * as shapes from "./shapes.js";

/**
 * @typedef {object} Points They are in order of `x`.
 * @property {number} count
 * @property {(i: number) => number} x
 *
 * @typedef {object} Line
 * @property {(i: number) => Value} y
 * @property {Points} [points] If they are not the plot's.
 * @property {(i: number) => Value} [floor] Makes it a band, from here up to `y`.
 * @property {"dot" | "cross"} [symbol] Drawn at each point, in place of a line.
 * @property {boolean} [sparse] Whether its symbols are left out where they would crowd.
 * @property {number[]} [marked] The points of a line that get a dot.
 * @property {boolean} [outlying] Whether the scale leaves it out. It then keeps to the edge.
 * @property {string} [style] Classes of charts.css.
 * @property {string} [label] For the legend.
 *
 * @typedef {{value: number, label: string}} Rule
 *
 * @typedef {object} Content
 * @property {Axis} axis
 * @property {string} [title] What the values are, with their unit.
 * @property {Line[]} lines
 * @property {number} [leastSpan] So that a steady value does not look wild.
 * @property {Rule[]} [events] Upright rules.
 * @property {Rule[]} [limits] Level rules.
 * @property {(i: number) => string | null} gapAt Why a point has no value.
 * @property {(i: number) => string[]} describe A point's readout, in lines.
 *
 * @typedef {Points & Content} Plot
 * @typedef {{left: number, right: number, top: number, bottom: number}} Box
 */

const TICK_SPACING = { x: 90, y: 34 };
/** Stacked charts leave the same room for their labels, so that their axes line up. */
const STACKED_LEFT = 48;

/** A line chart in SVG that fills its element. Gaps are shaded and named. */
export class Chart {
  #drawing = svg("svg", { "aria-hidden": "true" });
  #message = h("p", { class: "chart-message" });
  #title = h("span", { class: "chart-title" });
  #legend = h("span", { class: "chart-legend" });
  #gaps = h("span", { class: "chart-gaps", hidden: true });
  #axisTitle = h("div", { class: "chart-axis-title" });
  #area;
  #cursor;
  #viewport;
  /** @type {Plot | null} */
  #plot = null;
  #box = { left: 0, right: 1, top: 0, bottom: 1 };
  #frame = 0;

  /**
   * @param {string} label
   * @param {Viewport} [viewport] Lets it zoom, together with all that share the viewport.
   */
  constructor(label, viewport) {
    const keys = `The arrow keys read its points${viewport ? ", and plus and minus zoom" : ""}.`;
    const access = { role: "group", tabindex: 0, "aria-label": `${label}. ${keys}` };
    const area = h("div", { class: "chart-area", ...access }, this.#drawing, this.#message);
    this.#area = area;
    this.#viewport = viewport;
    this.#cursor = new Cursor(area, viewport);
    const head = h("div", { class: "chart-head" }, this.#title, this.#legend, this.#gaps);
    this.element = h("div", { class: "chart" }, head, area, this.#axisTitle);
    new ResizeObserver(() => this.#draw()).observe(area);
    if (!viewport) return;
    viewport.addEventListener("move", () => this.#drawSoon());
    listenForGestures(area, viewport, (clientX) => {
      const { left, right } = this.#box;
      return (clientX - area.getBoundingClientRect().left - left) / (right - left);
    });
  }

  /** @param {Plot} plot */
  show(plot, ifEmpty = "Nothing yet") {
    setText(this.#title, plot.title ?? "");
    if (!plot.count) return this.say(ifEmpty);
    this.#plot = plot;
    this.#area.tabIndex = 0;
    setText(this.#message, "");
    setText(this.#axisTitle, plot.axis.title ?? "");
    const keys = plot.lines.map(({ label, style = "", symbol = "", floor }) => {
      const kind = floor ? "band" : symbol;
      return label ? h("span", { class: `key ${kind} ${style}` }, label) : "";
    });
    this.#legend.replaceChildren(...keys);
    this.#draw();
  }

  /** @param {string} message Shown in place of a plot. */
  say(message) {
    this.#plot = null;
    this.#area.tabIndex = -1;
    setText(this.#message, message);
    setText(this.#axisTitle, "");
    this.#gaps.hidden = true;
    this.#legend.replaceChildren();
    this.#drawing.replaceChildren();
    this.#cursor.follow(null);
  }

  #drawSoon() {
    this.#frame ||= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const plot = this.#plot;
    const { clientWidth: width, clientHeight: height } = this.#area;
    if (!plot || !width) return;
    const domain = this.#viewport?.range ?? [plot.x(0), plot.x(plot.count - 1)];
    const lines = plot.lines.map((line) => visible(line, line.points ?? plot, domain));
    const range = valueRange(lines, plot);
    const yTicks = range ? linear.ticks(...range, Math.max(3, height / TICK_SPACING.y)) : [];
    const labelWidth = Math.max(0, ...yTicks.map(({ label }) => shapes.textWidth(label)));
    const left = this.#viewport ? STACKED_LEFT : labelWidth + 10;
    const box = { left, right: width - 8, top: 6, bottom: height - 24 };
    this.#box = box;

    const { warp, ticks } = plot.axis;
    const across = scale(domain.map(warp), [box.left, box.right]);
    const toX = (/** @type {number} */ value) => across(warp(value));
    const toY = scale(range ?? [0, 1], [box.bottom, box.top]);
    const xTicks = ticks(domain[0], domain[1], Math.max(3.5, (box.right - left) / TICK_SPACING.x));
    const { first, count } = within(plot.count, plot.x, domain);
    const bands = gapBands(
      count,
      (i) => Math.max(box.left, Math.min(toX(plot.x(first + i)), box.right)),
      (i) => plot.gapAt(first + i),
    ).filter((band) => band.left < box.right && band.right > box.left);

    const content = shapes.clipped(box, [
      ...bands.map((band) => shapes.gapBand(band, box)),
      ...lines.map((line) => shapes.line(line, toX, toY, box)),
      ...(plot.limits ?? []).map((rule) => shapes.limit(rule, toY(rule.value), box)),
      ...shapes.events(plot.events ?? [], toX, box),
    ]);
    this.#drawing.replaceChildren(
      ...yTicks.map((tick) => shapes.gridLine(tick, toY(tick.value), box)),
      ...xTicks.map((tick) => shapes.axisLabel(tick, toX(tick.value), box)),
      svg("path", { class: "baseline", d: `M${box.left} ${box.bottom + 0.5}H${box.right}` }),
      content,
    );
    setText(this.#gaps, [...new Set(bands.map((band) => band.reason))].join(" · "));
    this.#gaps.hidden = !bands.length;
    this.#cursor.follow({ plot, toX, toY, box });
  }
}

/**
 * The part of a line that is on show, with its points counted from there.
 * @param {Line} line
 * @param {Points} points
 * @param {number[]} domain
 * @returns {Line & Points}
 */
function visible(line, { count: all, x }, domain) {
  const { first, count } = within(all, x, domain);
  const { y, floor, marked } = line;
  return {
    ...line,
    count,
    x: (i) => x(first + i),
    y: (i) => y(first + i),
    floor: floor && ((i) => floor(first + i)),
    marked: marked?.map((i) => i - first).filter((i) => i >= 0 && i < count),
  };
}

/**
 * @param {(Line & Points)[]} lines
 * @param {Plot} plot
 */
function valueRange(lines, { leastSpan = 0, limits = [] }) {
  /** @param {(Line & Points)[]} some */
  const edges = (some) =>
    some.flatMap((line) => (line.floor ? [line, { ...line, y: line.floor }] : [line]));
  const rules = { count: limits.length, y: (/** @type {number} */ i) => limits[i].value };
  const usual = edges(lines.filter(({ outlying }) => !outlying));
  return extent([...usual, rules], leastSpan) ?? extent(edges(lines), leastSpan);
}
