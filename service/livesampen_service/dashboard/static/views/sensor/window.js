/** @import {Sensor} from "../../api/feed.js" */
/** @import {Study} from "../../api/study.js" */
/** @import {Value} from "../../api/types.js" */
/** @import {Along} from "../../charts/timeline.js" */
import { ignoreFailedRequest, json, sensorPath } from "../../api/http.js";
import { Chart } from "../../charts/chart.js";
import { zoomButtons } from "../../charts/gestures.js";
import { intervalsPlot, samplesPlot } from "../../charts/signals.js";
import { Viewport } from "../../charts/viewport.js";
import { keepInLink, linkedChoices } from "../../routes.js";
import { keepPainting, sleep } from "../../timing.js";
import { button, checkbox, Notice, panel } from "../../ui/controls.js";
import { downloadCsv } from "../../ui/download.js";

const POLL_MS = 400;
const SAMPLES_PER_MS = 50;
const LEAST_SAMPLES_SHOWN = 8;

/**
 * @typedef {object} Window A heart's also has `rr` and `time`.
 * @property {number} start
 * @property {Value[]} samples
 * @property {Value[]} [rr]
 * @property {number[]} [time]
 * @property {number} [epoch] The Unix time at which the signal's own time was 0.
 */

/**
 * The samples or intervals behind the reading, on the history's axis or enlarged on their own.
 * Only a heart's window is usually long enough to be seen on the history's.
 * @param {Sensor} sensor
 * @param {Study} study
 * @param {AbortSignal} signal
 */
export function windowPanel(sensor, study, signal) {
  const viewport = new Viewport();
  const label = "The samples in the window";
  const [own, stacked] = [new Chart(label, viewport), new Chart(label, study.viewport)];
  const shared = checkbox("On the history's axis");
  shared.input.addEventListener("change", () => keepInLink({ stacked: shared.input.checked }));
  const [zoom, notice] = [zoomButtons(viewport), new Notice()];
  /** @type {Window} */
  let shown = { start: 0, samples: [] };

  // The stream carries readings only, so the samples are fetched: less often when there are many.
  (async () => {
    let fetchedAt = null;
    while (!signal.aborted) {
      const { reading } = sensor;
      if (reading && reading !== fetchedAt && !document.hidden && !viewport.chosen) {
        const path = `${sensorPath(sensor.id)}/window`;
        const found = await json(path, { signal }).catch(ignoreFailedRequest);
        if (found) {
          shown = { ...found, epoch: reading.time - (reading.elapsed ?? 0) };
          fetchedAt = reading;
        }
      }
      await sleep(Math.max(POLL_MS, shown.samples.length / SAMPLES_PER_MS), signal);
    }
  })();

  const save = () => {
    const { start, samples, rr, time } = shown;
    const rows = samples.map((value, i) => [
      start + i,
      value,
      ...(rr && time ? [rr[i], time[i]] : []),
    ]);
    const header = ["index", "value", ...(rr ? ["rr", "time"] : [])];
    downloadCsv(`${sensor.id}-window.csv`, [header, ...rows]);
  };
  const csv = button("CSV", save, { "aria-label": "Download the window as CSV" });
  const actions = [shared.element, zoom, csv];
  const element = panel("Current window", actions, own.element, stacked.element, notice.element);

  /** @type {unknown[]} */
  let drawn = [];
  keepPainting(() => {
    const { along } = study;
    const heart = Boolean(shown.rr);
    const timed = heart || Boolean(sensor.settings?.rate);
    const possible = along === "index" ? !heart : timed;
    const together = possible && (linkedChoices().stacked ?? String(heart)) === "true";
    shared.element.hidden = !possible;
    const before = together && (study.viewport.chosen?.[0] ?? Infinity) < viewport.whole[0];
    const past = before ? "Only the current window is stored, not the samples before it." : "";
    notice.say(viewport.chosen ? "Held still while zoomed." : past);
    const present = [shown, along, together];
    if (present.every((each, k) => each === drawn[k])) return;
    if (along !== drawn[1] || together) viewport.choose(null);
    drawn = present;
    shared.input.checked = own.element.hidden = zoom.hidden = together;
    stacked.element.hidden = !together;
    const plot = plotOf(sensor, shown, along === "index" && !together ? "elapsed" : along);
    if (plot.count) {
      const [first, last] = [plot.x(0), plot.x(plot.count - 1)];
      viewport.leastSpan = (LEAST_SAMPLES_SHOWN * (last - first)) / plot.count;
      viewport.cover([first, last]);
    }
    (together ? own : stacked).say("");
    (together ? stacked : own).show(plot, heart ? "No beats yet" : "No samples yet");
  }, signal);
  return element;
}

/**
 * @param {Sensor} sensor
 * @param {Window} window
 * @param {Along} along
 */
function plotOf({ settings }, { start, samples, rr, time, epoch }, along) {
  if (along !== "clock") epoch = undefined;
  if (rr && time) return intervalsPlot({ rr, nn: samples, time }, epoch);
  const rate = along === "index" ? null : (settings?.rate ?? null);
  return samplesPlot("Signal", settings?.unit ?? null, samples, { start, rate, epoch });
}
