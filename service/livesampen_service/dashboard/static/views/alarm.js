/** @import {Feed} from "../api/feed.js" */
import { count, plural } from "../format.js";
import { link, OVERVIEW_LINK, sensorLink } from "../routes.js";
import { nameOf } from "../states.js";
import { h } from "../ui/dom.js";

const MOST_NAMED = 4;

/** Alerts, above every view and in the tab's title and icon. */
export class Alarm {
  element = h("div", { class: "alarm", role: "alert", hidden: true });
  #feed;
  #title = "";
  #painted = "";

  /** @param {Feed} feed */
  constructor(feed) {
    this.#feed = feed;
    // A tab in the background is not painted, and that is where its title matters most.
    feed.addEventListener("alarm", () => this.entitle(this.#title));
  }

  /** @param {string} title The view's. */
  entitle(title) {
    this.#title = title;
    const { alerting, state } = this.#feed;
    const alerts = alerting.size && `⚠ ${plural(alerting.size, "alert")}`;
    const parts = [state === "lost" && "No connection", alerts, title, "livesampen"];
    document.title = parts.filter(Boolean).join(" · ");
    const icon = document.querySelector("link[rel=icon]");
    const picture = `dashboard/${alerts ? "alert" : "logo"}.svg`;
    if (icon?.getAttribute("href") !== picture) icon?.setAttribute("href", picture);
  }

  paint() {
    const { alerting } = this.#feed;
    const newest = [...alerting].slice(-MOST_NAMED).reverse();
    const named = newest.map((sensor) => [sensor.id, `${nameOf(sensor)} is ${sensor.state}`]);
    const content = JSON.stringify([alerting.size, named]);
    if (content === this.#painted) return;
    this.#painted = content;
    const all = link(OVERVIEW_LINK, { state: "low,high" });
    const others = alerting.size - named.length;
    this.element.hidden = !alerting.size;
    this.element.replaceChildren(
      h("a", { class: "alarm-count", href: all }, plural(alerting.size, "alert")),
      ...named.map(([id, text]) => h("a", { href: sensorLink(id) }, text)),
      others ? h("a", { href: all }, `and ${count(others)} more`) : "",
    );
  }
}
