/** @import {Bounds} from "../api/trace.js" */
import { ApiError, apiUrl, json } from "../api/http.js";
import { token } from "../api/token.js";
import { localTime, unixTime } from "../format.js";
import {
  checkbox,
  dialogButtons,
  field,
  form,
  Notice,
  openDialog,
  submitButton,
  timeInput,
} from "../ui/controls.js";
import { h } from "../ui/dom.js";

/**
 * Offers the history of many sensors as one CSV.
 * @param {string[]} patterns None means every sensor.
 * @param {Bounds} [bounds]
 */
export function askToExport(patterns, { since, until } = {}) {
  const sensors = h("input", {
    value: patterns.join(" "),
    placeholder: "All",
    spellcheck: "false",
  });
  const [from, to] = [since, until && Math.ceil(until)].map((time) => {
    return timeInput({ value: time === undefined ? "" : localTime(time) });
  });
  const settings = checkbox("Add the settings that gave each reading");
  const notice = new Notice();
  const start = async () => {
    const sensor = sensors.value.split(/[\s,]+/).filter(Boolean);
    const [since, until] = [from, to].map(({ value }) => (value ? unixTime(value) : null));
    if ((since ?? -Infinity) >= (until ?? Infinity)) throw refusal("From must be before To");
    // The page cannot see how a download ends, so what would be refused is found out first.
    const found = await json("sensors", { query: { sensor, limit: 1 } });
    if (!found.sensors.length) throw refusal("no sensor has such an id");
    saveStream(apiUrl("export", { sensor, since, until, settings: settings.input.checked }));
    dialog.close();
  };
  const dialog = openDialog(
    "Export readings",
    h("p", {}, "One CSV with every stored reading, and a time in UTC that a spreadsheet reads."),
    form(
      () => notice.during("Starting…", start),
      field("Sensors", sensors, "Ids with spaces between them. A * stands for anything."),
      field("From", from),
      field("To", to, "In your local time. An empty one sets no limit."),
      settings.element,
      notice.element,
      dialogButtons(submitButton("Download")),
    ),
  );
}

/** @param {string} message */
function refusal(message) {
  return new ApiError({ code: "bad_request", message });
}

/**
 * A form lets the browser write straight to disk, and keeps the token out of the address.
 * It has its own window, since leaving this one would stop a strap.
 * @param {URL} url
 */
function saveStream(url) {
  const secret = h("input", { type: "hidden", name: "token", value: token() ?? "" });
  const request = h("form", { method: "post", action: url.href, target: "_blank" }, secret);
  document.body.append(request);
  request.submit();
  request.remove();
}
