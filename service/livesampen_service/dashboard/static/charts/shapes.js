/** The pieces of a chart, as SVG. */

/** @import {Value} from "../api/types.js" */
/** @import {Tick} from "./axes.js" */
/** @import {Box, Line, Points, Rule} from "./chart.js" */
import { svg } from "../ui/dom.js";
import { areaPath, linePath } from "./geometry.js";

const LETTER_WIDTH = 6.6;
/** Room beside the axis for half a symbol. */
const OVERHANG = 4;
/** Symbols that lie closer would only be a second line. */
const LEAST_SPACING = 5;
const SYMBOLS = {
  dot: "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
  cross: "m-3-3l6 6m0-6l-6 6",
};

/** @param {string} text */
export function textWidth(text) {
  return text.length * LETTER_WIDTH;
}

/**
 * @param {Box} box
 * @param {SVGElement[]} children
 */
export function clipped({ left, right, bottom }, children) {
  const [x, width] = [left - OVERHANG, Math.max(right - left, 0) + 2 * OVERHANG];
  const height = Math.max(bottom, 0) + OVERHANG;
  return svg("svg", { x, width, height, viewBox: `${x} 0 ${width} ${height}` }, ...children);
}

/**
 * @param {Tick} tick
 * @param {number} y
 * @param {Box} box
 */
export function gridLine({ label }, y, { left, right }) {
  const rule = svg("path", { class: "grid", d: `M${left} ${Math.round(y) + 0.5}H${right}` });
  const squeezed = textWidth(label) > left && { textLength: left - 8 };
  const place = { x: left - 8, y: y + 4, "text-anchor": "end", lengthAdjust: "spacingAndGlyphs" };
  return svg("g", {}, rule, svg("text", { ...place, ...squeezed }, label));
}

/**
 * @param {Tick} tick
 * @param {number} x
 * @param {Box} box
 */
export function axisLabel({ label }, x, { bottom, right }) {
  const half = textWidth(label) / 2;
  const place = { x: Math.max(half, Math.min(x, right + 8 - half)), y: bottom + 19 };
  const mark = svg("path", { class: "baseline", d: `M${Math.round(x) + 0.5} ${bottom}v5` });
  return svg("g", {}, mark, svg("text", { ...place, "text-anchor": "middle" }, label));
}

/**
 * @param {{left: number, right: number, reason: string}} band
 * @param {Box} box
 */
export function gapBand({ left, right, reason }, { top, bottom }) {
  const width = Math.max(right - left, 1);
  const shade = svg("rect", { x: left, y: top, width, height: bottom - top });
  const fits = (/** @type {string} */ text) => textWidth(text) < width;
  const lines = fits(reason) ? [reason] : reason.split(" ");
  const place = { x: left + width / 2, "text-anchor": "middle" };
  const label = (lines.every(fits) ? lines : []).map((text, k) => {
    return svg("text", { ...place, y: top + 18 + 14 * k }, text);
  });
  return svg("g", { class: "gap" }, shade, ...label);
}

/**
 * @param {Rule} rule
 * @param {number} y
 * @param {Box} box
 */
export function limit({ label }, y, { left, right, top }) {
  const text = svg("text", { x: left + 4, y: y < top + 14 ? y + 13 : y - 5 }, label);
  const rule = svg("path", { d: `M${left} ${Math.round(y) + 0.5}H${right}` });
  return svg("g", { class: "rule limit" }, rule, text);
}

/**
 * Upright rules. One has its label where the next leaves room for it.
 * @param {Rule[]} rules
 * @param {(value: number) => number} toX
 * @param {Box} box
 */
export function events(rules, toX, { left, right, top, bottom }) {
  const shown = rules.filter(({ value }) => toX(value) >= left && toX(value) <= right);
  return shown.map(({ value, label }, k) => {
    const x = Math.round(toX(value)) + 0.5;
    const [before, after] = [shown[k - 1], shown[k + 1]];
    const needed = textWidth(label) + 8;
    const fitsRight = x + needed < (after ? toX(after.value) : right);
    const fitsLeft = x - needed > (before ? toX(before.value) + textWidth(before.label) : left);
    const place = fitsRight ? { x: x + 5 } : { x: x - 5, "text-anchor": "end" };
    const text = fitsRight || fitsLeft ? svg("text", { ...place, y: top + 9 }, label) : "";
    return svg("g", { class: "rule event" }, svg("path", { d: `M${x} ${top}V${bottom}` }), text);
  });
}

/**
 * @param {Line & Points} drawn
 * @param {(value: number) => number} toX
 * @param {(value: number) => number} toY
 * @param {Box} box
 */
export function line(drawn, toX, toY, box) {
  const { count, floor, symbol, style = "", marked = [] } = drawn;
  const x = (/** @type {number} */ i) => toX(drawn.x(i));
  /** @type {(of: (i: number) => Value) => (i: number) => Value} */
  const heights = (of) => (i) => {
    const value = of(i);
    return value === null ? null : Math.max(box.top, Math.min(toY(value), box.bottom));
  };
  const y = heights(drawn.y);
  if (floor)
    return svg("path", { class: `band ${style}`, d: areaPath(count, x, heights(floor), y) });
  if (symbol) {
    const crowded = drawn.sparse && count * LEAST_SPACING > box.right - box.left;
    const d = crowded ? "" : symbolsPath(count, x, y, SYMBOLS[symbol]);
    return svg("path", { class: `symbols ${symbol} ${style}`, d });
  }
  const dots = marked.filter((i) => y(i) !== null);
  const dense = count > 8 * (box.right - box.left) ? "dense" : "";
  return svg(
    "g",
    { class: `line ${style} ${dense}` },
    svg("path", { d: linePath(count, x, y) }),
    ...dots.map((i) => svg("circle", { cx: x(i), cy: y(i), r: 3.5 })),
  );
}

/**
 * Symbols that would cover each other are drawn once.
 * @param {number} count
 * @param {(i: number) => number} x
 * @param {(i: number) => Value} y
 * @param {string} symbol
 */
function symbolsPath(count, x, y, symbol) {
  /** @type {Map<string, string>} */
  const cells = new Map();
  for (let i = 0; i < count; i++) {
    const height = y(i);
    if (height === null) continue;
    cells.set(`${x(i) >> 2} ${height >> 2}`, `M${x(i).toFixed(1)} ${height.toFixed(1)}${symbol}`);
  }
  return [...cells.values()].join("");
}
