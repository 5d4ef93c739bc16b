/** @import {Choice, Query, Recording} from "../../api/types.js" */
/** @import {App, View} from "../../main.js" */
/** @import {Values} from "../../ui/fields.js" */
/** @import {Catalogue} from "./options.js" */
import { ApiError, json } from "../../api/http.js";
import { sentence } from "../../format.js";
import { keepInLink, link, linkedChoices, RECORDING_LINK } from "../../routes.js";
import { turns } from "../../timing.js";
import { button, Notice, panel } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { optionsForm, readingOptions } from "./options.js";
import { replayPanel } from "./replay.js";
import { results } from "./results.js";

/**
 * @typedef {object} Opened
 * @property {string} name The file's.
 * @property {Recording} recording
 * @property {Values} options As in the address.
 * @property {Catalogue} catalogue
 * @property {(changed: Query) => void} change Analyses it again, with these options.
 * @property {(path: string, query: Query, signal: AbortSignal) => Promise<any>} post Sends the file.
 */

/**
 * A file, read and analysed by the server. Every option is kept in the address.
 * @param {App} app
 * @param {AbortSignal} signal
 * @returns {View}
 */
export function recordingView(app, signal) {
  const { file: name = "" } = linkedChoices();
  const file = app.files.get(name);
  const title = file ? name : "Open a recording";
  const back = h("a", { class: "back", href: app.list.link }, "← All sensors");
  const head = h("div", { class: "page-head" }, h("h1", {}, title));
  if (file) head.append(filePicker(app, "Another file"));
  const body = file ? contents(app, file, signal) : dropZone(app, name);
  return { title, element: h("div", {}, back, head, fileTabs(app, name), body) };
}

/**
 * @param {App} app
 * @param {string} current
 */
function fileTabs({ files }, current) {
  const names = [...files.keys()];
  if (names.every((name) => name === current)) return "";
  const tabs = names.map((file) => {
    const here = file === current;
    const href = !here && link(RECORDING_LINK, { file });
    return h("a", { class: "button", href, "aria-current": here && "page" }, file);
  });
  const label = h("span", { class: "subtitle" }, "Opened files, shown one at a time:");
  return h("nav", { class: "row tabs", "aria-label": "Opened files" }, label, ...tabs);
}

/**
 * @param {App} app
 * @param {string} wanted The file that the address names, if any.
 */
function dropZone(app, wanted) {
  const kinds = "CSV or other text, JSON, NumPy, Excel, EDF, FIT, XDF, MATLAB, WAV or Parquet.";
  return h(
    "div",
    { class: "drop-zone" },
    h("h2", {}, wanted ? `Drop ${wanted} here to see this view of it` : "Drop a recording here"),
    h("p", {}, `${kinds} The server reads it, and stores nothing unless you replay it.`),
    filePicker(app, "Choose a file", "primary"),
  );
}

/**
 * @param {App} app
 * @param {string} label
 */
function filePicker(app, label, style = "") {
  const input = h("input", { type: "file", multiple: true, hidden: true });
  input.addEventListener("change", () => input.files?.length && app.open([...input.files]));
  const choose = button(label, () => input.click(), { class: style });
  return h("span", {}, choose, input);
}

/**
 * @param {App} app
 * @param {File} file
 * @param {AbortSignal} signal
 */
function contents(app, file, signal) {
  const [main, side] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const next = turns(signal);
  const others = [...app.files].filter(([, each]) => each !== file).map(([name]) => name);
  /** @type {{asked: string, recording: Recording} | undefined} */
  let last;
  /** @type {Catalogue | undefined} */
  let catalogue;
  /** @type {ReturnType<typeof optionsForm> | undefined} */
  let editor;

  /** @type {Opened["post"]} */
  const post = async (path, query, stop) => {
    const options = linkedChoices();
    const second = path === "analysis/cross" && options.with_file;
    return json(path, {
      method: "POST",
      headers: second ? {} : { "Content-Type": "application/octet-stream" },
      body: second ? await formWith(file, app, second) : file,
      query: { filename: file.name, ...readingOptions(options), ...query },
      signal: stop,
    });
  };
  /** @type {Opened["change"]} */
  const change = (changed) => {
    keepInLink(changed);
    show();
  };

  /** @type {(stop: AbortSignal) => Promise<Recording>} */
  const read = async (stop) => {
    const asked = JSON.stringify(readingOptions(linkedChoices()));
    if (asked !== last?.asked) last = { asked, recording: await post("recordings", {}, stop) };
    const { recording } = last;
    if (linkedChoices().signal || !recording.suggested_signal) return recording;
    keepInLink({ signal: recording.suggested_signal });
    return read(stop);
  };
  const show = () => {
    const [notice, stop] = [new Notice(), next()];
    main.replaceChildren(notice.element);
    notice.during("Reading the file…", async () => {
      await checkReadable(file);
      catalogue ??= await fetchCatalogue(stop);
      editor ??= optionsForm(catalogue, others, show);
      if (!side.firstChild) side.append(editor.element);
      side.children[1]?.remove();
      try {
        const recording = await read(stop);
        const opened = {
          name: file.name,
          recording,
          options: linkedChoices(),
          catalogue,
          change,
          post,
        };
        main.replaceChildren(...results(opened, stop));
        side.append(replayPanel(app, opened, editor.typed));
      } catch (error) {
        if (!(error instanceof ApiError && error.refusal.choices)) throw error;
        const { problem, message, choices } = error.refusal;
        main.replaceChildren(question(problem ?? message, choices, change));
      } finally {
        if (!stop.aborted) editor.follow(last?.recording);
      }
    });
  };
  show();
  return h("div", { class: "with-side" }, main, side);
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Catalogue>}
 */
async function fetchCatalogue(signal) {
  /** @type {{measures: {name: string, parameters: Values}[]}} */
  const { measures } = await json("analysis", { signal });
  const catalogue = Object.fromEntries(measures.map(({ name, parameters }) => [name, parameters]));
  return {
    ...catalogue,
    cross: { with: null, ...catalogue.cross },
    cosen: { ...catalogue.cosen, unit: null },
  };
}

/**
 * @param {File} file
 * @param {App} app
 * @param {string} name Of the second file. It is from the address, which outlives the files.
 */
async function formWith(file, { files }, name) {
  const second = files.get(name);
  if (!second) throw new ApiError({ code: "bad_file", message: `drop ${name} here too` });
  await checkReadable(second);
  const form = new FormData();
  form.append("file", file);
  form.append("with_file", second);
  return form;
}

/**
 * A dropped folder looks like a file, and its upload would fail as if the server were down.
 * @param {File} file
 */
async function checkReadable(file) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    const message = "this is a folder, or a file that has changed or gone since it was chosen";
    throw new ApiError({ code: "bad_file", message });
  }
  if (!file.size) throw new ApiError({ code: "bad_file", message: "the file is empty" });
}

/**
 * @param {string} problem
 * @param {Choice[]} choices
 * @param {Opened["change"]} change
 */
function question(problem, choices, change) {
  const buttons = choices.map(({ option, value, label }) => {
    const element = button("", () => change({ [option]: value }));
    element.append(h("small", {}, `${option} ${value}`), " ", label);
    return element;
  });
  const list = h("div", { class: "choices" }, ...buttons);
  return panel("How should this file be read?", [], h("p", {}, sentence(problem)), list);
}
