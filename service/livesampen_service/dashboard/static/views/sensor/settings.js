/** @import {Sensor} from "../../api/feed.js" */
/** @import {Settings} from "../../api/types.js" */
/** @import {Values} from "../../ui/fields.js" */
import { json, request, sensorPath } from "../../api/http.js";
import { windowLength } from "../../changes.js";
import { lengthOfTime } from "../../format.js";
import { LIVE_MEASURES, QUANTITIES } from "../../quantities.js";
import { keepPainting } from "../../timing.js";
import {
  button,
  dialogButtons,
  form,
  Notice,
  openDialog,
  panel,
  submitButton,
} from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import * as fields from "../../ui/fields.js";

const MEASURES = {
  ci: "Error bar",
  ...Object.fromEntries(LIVE_MEASURES.map((name) => [name, QUANTITIES[name].label])),
};

/** @param {Settings} settings Their names are those that can be pinned. */
function settingsFields(settings) {
  const { checkField, hint, lengthField, numberField, section, textField } = fields;
  const none = { placeholder: "none" };
  const whole = { required: true, min: 1, step: 1 };
  const signal = fields.signalField();
  const pinnable = Object.keys(settings).filter((name) => name !== "pinned");
  const name = textField("name", "Name", { maxlength: 80, ...none });
  name.element.classList.add("wide");
  return fields.grid(
    name,
    section(
      "Signal",
      true,
      signal,
      textField("unit", "Unit", none),
      fields.only(
        signal,
        (values) => values.signal !== "rr",
        numberField("rate", "Samples a second", { min: 0, placeholder: "unknown" }),
      ),
      fields.only(signal, fields.isHeart, checkField("clean", "Reject ectopic and false beats")),
    ),
    section(
      "Window and matching",
      true,
      lengthField("window", "Window", { required: true }),
      numberField("m", "Template length m", { ...whole, min: 0 }),
      hint("A window is a number of samples, or a time such as 30s or 5m."),
      fields.toleranceField(),
    ),
    section(
      "Alerts",
      true,
      numberField("alert_below", "Alert below", none),
      numberField("alert_above", "Alert above", none),
      lengthField("alert_for", "Only after", { required: true }),
      lengthField("silent_after", "Silent after", { placeholder: "by its pace" }),
    ),
    section(
      "Measures",
      false,
      fields.setField("measures", "Also in each reading", MEASURES),
      numberField("step", "Step of readings", { min: 1, step: 1, placeholder: "each message" }),
      numberField("scales", "Live scales", whole),
    ),
    section(
      "Advanced",
      false,
      fields.parameterField("sd"),
      numberField("delay", "Delay", whole),
      numberField("min", "Missing below", none),
      numberField("max", "Missing above", none),
      fields.parameterField("strict"),
    ),
    section(
      "Pinned",
      settings.pinned.length > 0,
      fields.setField(
        "pinned",
        "A device cannot change these",
        Object.fromEntries(pinnable.map((each) => [each, each])),
      ),
    ),
  );
}

/** @param {Settings} settings */
function asTyped(settings) {
  const { alert_for, silent_after } = settings;
  return {
    ...settings,
    window: windowLength(settings),
    alert_for: lengthOfTime(alert_for),
    silent_after: silent_after && lengthOfTime(silent_after),
  };
}

/**
 * Only what the user has edited is sent, so a change from elsewhere is not undone.
 * @param {Sensor} sensor
 * @param {Settings} settings
 * @param {() => void} deleted
 * @param {AbortSignal} signal
 */
export function settingsPanel(sensor, settings, deleted, signal) {
  const editor = settingsFields(settings);
  const notice = new Notice();
  /** @type {Values} */
  let untouched = {};
  const edits = () => differences(untouched, editor.read());

  /** @param {Settings} shown */
  const fill = (shown) => {
    editor.fill(asTyped(shown));
    untouched = { ...asTyped(shown), ...editor.read() };
  };
  fill(settings);
  let followed = settings;
  keepPainting(() => {
    if (!sensor.settings || JSON.stringify(sensor.settings) === JSON.stringify(followed)) return;
    followed = sensor.settings;
    if (!Object.keys(edits()).length) fill(followed);
  }, signal);

  const apply = async () => {
    const body = JSON.stringify(edits());
    const headers = { "Content-Type": "application/json" };
    fill((await json(sensorPath(sensor.id), { method: "PUT", headers, body })).settings);
    return "Applied.";
  };
  const remove = button("Delete sensor", () => askToDelete(sensor.id, deleted, signal), {
    class: "danger",
  });
  const buttons = h("div", { class: "row spread" }, submitButton("Apply"), remove);
  const whole = form(
    () => notice.during("Applying…", apply),
    editor.element,
    notice.element,
    buttons,
  );
  whole.addEventListener("input", () => notice.say(""));
  return panel("Settings", [], whole);
}

/**
 * @param {Values} before
 * @param {Values} after
 */
function differences(before, after) {
  const differs = (/** @type {[string, unknown]} */ [name, value]) =>
    JSON.stringify(value) !== JSON.stringify(before[name]);
  return Object.fromEntries(Object.entries(after).filter(differs));
}

/**
 * @param {string} id
 * @param {() => void} deleted
 * @param {AbortSignal} signal Aborts when the sensor or its page has gone.
 */
function askToDelete(id, deleted, signal) {
  const notice = new Notice();
  const remove = async () => {
    await request(sensorPath(id), { method: "DELETE" });
    deleted();
  };
  const dialog = openDialog(
    `Delete ${id}?`,
    h("p", {}, "Its samples, history and settings are lost, and its device is disconnected."),
    notice.element,
    dialogButtons(button("Delete", () => notice.during("Deleting…", remove), { class: "danger" })),
  );
  signal.addEventListener("abort", () => dialog.close());
}
