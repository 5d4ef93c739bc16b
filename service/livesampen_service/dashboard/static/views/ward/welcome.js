/** @import {App} from "../../main.js" */
import { apiUrl } from "../../api/http.js";
import { token, tokenChanges } from "../../api/token.js";
import { RECORDING_LINK } from "../../routes.js";
import { button, Notice, panel } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { askForStrap } from "../strap-dialog.js";

/**
 * What an empty dashboard shows: the ways to send a first sample.
 * @param {App} app
 * @param {AbortSignal} signal
 */
export function welcome(app, signal) {
  const strap = panel(
    "From a heart-rate strap",
    [],
    h("p", {}, "Pair a Bluetooth chest strap with this browser, and its RR intervals stream in."),
    button("Connect a strap", () => askForStrap(app), { class: "primary" }),
  );
  const file = panel(
    "From a file",
    [],
    h("p", {}, "Drop a recording anywhere on this page, to analyse it or to replay it live."),
    h("a", { class: "button", href: RECORDING_LINK }, "Open a recording"),
  );
  return h(
    "div",
    { class: "welcome", hidden: true },
    h("h1", {}, "No sensors yet"),
    h("p", { class: "subtitle" }, "A sensor appears here as soon as its first sample arrives."),
    h("div", { class: "pair" }, strap, file),
    fromCode(signal),
  );
}

/** @param {AbortSignal} signal */
function fromCode(signal) {
  const command = h("code");
  const notice = new Notice();
  const write = () => {
    const authorization = token() ? ' \\\n  -H "Authorization: Bearer $TOKEN"' : "";
    const url = apiUrl("sensors/my-sensor/samples");
    command.textContent = `curl ${url} -d "[812, 790, 805]"${authorization}`;
  };
  write();
  tokenChanges.addEventListener("change", write, { signal });
  const copy = button("Copy", () => {
    notice.during("", () =>
      navigator.clipboard.writeText(command.textContent).then(() => "Copied."),
    );
  });
  const socket = apiUrl("sensors/my-sensor/ingest").href.replace("http", "ws");
  return panel(
    "From your own code",
    isSecureContext ? [notice.element, copy] : [],
    h("pre", {}, command),
    h(
      "p",
      {},
      "A device sends the same numbers to ",
      h("code", {}, socket),
      ". The ",
      h("a", { href: "docs" }, "API reference"),
      " has the rest, and ",
      h("code", {}, "livesampen serve --demo"),
      " starts with sensors to look at.",
    ),
  );
}
