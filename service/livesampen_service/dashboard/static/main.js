import { Feed } from "./api/feed.js";
import {
  link,
  linkedChoices,
  linkedPath,
  linkedSensor,
  OVERVIEW_LINK,
  RECORDING_LINK,
} from "./routes.js";
import { keepPainting, turns } from "./timing.js";
import { closeDialogs } from "./ui/controls.js";
import { h } from "./ui/dom.js";
import { Alarm } from "./views/alarm.js";
import { header } from "./views/header.js";
import { recordingView } from "./views/recording/page.js";
import { sensorView } from "./views/sensor/page.js";
import { Sources } from "./views/sources.js";
import { overview } from "./views/ward/page.js";

/** @typedef {{title: string, element: HTMLElement}} View It works until its signal aborts. */

/** What outlives a view, and the switch from one view to the next. */
export class App {
  feed = new Feed(new URLSearchParams(location.search).getAll("sensor"));
  sources = new Sources();
  alarm = new Alarm(this.feed);
  /** @type {Map<string, File>} The recordings that were opened, by the name in their address. */
  files = new Map();
  /** The overview as the user left it. */
  list = { link: OVERVIEW_LINK, scroll: 0 };

  #main = h("main", { tabindex: -1 });
  #nextView = turns(new AbortController().signal);
  #inOverview = false;

  start() {
    const top = header(this);
    document.body.append(top.element, this.alarm.element, this.sources.element, this.#main);
    keepPainting(() => {
      top.paint();
      this.alarm.paint();
      this.sources.paint();
    }, new AbortController().signal);
    onFilesDropped((files) => this.open(files));
    history.scrollRestoration = "manual";
    addEventListener("hashchange", ({ oldURL }) => {
      if (this.#inOverview) this.list = { link: new URL(oldURL).hash || "#/", scroll: scrollY };
      this.#navigate();
    });
    this.#show();
  }

  /**
   * Shows the first file, and offers the others beside it.
   * @param {File[]} files
   */
  open(files) {
    const names = files.map((file) => this.#keep(file));
    // After a reload the address still has the options, but the file must be chosen again.
    if (linkedPath() === RECORDING_LINK && linkedChoices().file === names[0]) this.#navigate();
    else location.hash = link(RECORDING_LINK, { file: names[0] });
  }

  /** @param {File} file Another file of the same name does not replace it. */
  #keep(file) {
    let name = file.name;
    /** @param {File | undefined} other */
    const differs = (other) =>
      other && (other.size !== file.size || other.lastModified !== file.lastModified);
    for (let copy = 2; differs(this.files.get(name)); copy++) name = `${file.name} (${copy})`;
    this.files.set(name, file);
    return name;
  }

  #navigate() {
    closeDialogs();
    this.#show();
    const returned = this.#inOverview && (location.hash || OVERVIEW_LINK) === this.list.link;
    scrollTo(0, returned ? this.list.scroll : 0);
    this.#main.focus({ preventScroll: true });
  }

  #show() {
    const [path, signal] = [linkedPath(), this.#nextView()];
    const sensor = linkedSensor(path);
    this.#inOverview = !sensor && path !== RECORDING_LINK;
    const view = this.#inOverview ? overview : recordingView;
    const { title, element } = sensor ? sensorView(this, sensor, signal) : view(this, signal);
    this.alarm.entitle(title);
    this.#main.replaceChildren(element);
  }
}

/** @param {(files: File[]) => void} dropped */
function onFilesDropped(dropped) {
  const { classList } = document.body;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    classList.add("dragging");
  });
  addEventListener("dragleave", (event) => event.relatedTarget || classList.remove("dragging"));
  addEventListener("drop", (event) => {
    classList.remove("dragging");
    const files = [...(event.dataTransfer?.files ?? [])];
    if (!files.length) return;
    event.preventDefault();
    dropped(files);
  });
}

new App().start();
