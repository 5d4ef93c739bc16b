import { h } from "./dom.js";

/** @typedef {(string | number | null)[]} Row */

/**
 * @param {string} filename
 * @param {Blob} content
 */
export function download(filename, content) {
  const href = URL.createObjectURL(content);
  h("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {string} filename
 * @param {Row[]} rows Null becomes an empty cell.
 */
export function downloadCsv(filename, rows) {
  const lines = rows.map((row) => `${row.map(cell).join(",")}\r\n`);
  download(filename, new Blob([lines.join("")], { type: "text/csv" }));
}

/**
 * A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
 * @param {string | number | null} value
 */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {string} filename */
export function stem(filename) {
  return filename.replace(/(\.\w{1,7})?(\.gz)?$/i, "");
}
