/** @import {Feed} from "../../api/feed.js" */
import { SERIES_STYLES } from "../../charts/courses.js";
import { count } from "../../format.js";
import { link, sensorLink } from "../../routes.js";
import { button } from "../../ui/controls.js";
import { h, setText } from "../../ui/dom.js";
import { askToExport } from "../export-dialog.js";

/**
 * What can be done with the rows that are ticked.
 * @param {Feed} feed
 * @param {Set<string>} ticked
 */
export function selectionBar(feed, ticked) {
  const ids = () => [...ticked].filter((id) => feed.sensors.has(id));
  const amount = h("strong");
  const overlay = () => {
    const [first, ...others] = ids();
    location.hash = link(sensorLink(first), { with: others });
  };
  const compare = button("Compare", overlay, { title: `Of 2 to ${SERIES_STYLES} sensors` });
  const element = h(
    "section",
    { class: "row chosen", "aria-label": "Chosen sensors" },
    amount,
    compare,
    button("Export", () => askToExport(ids())),
    button("Clear", () => ticked.clear()),
  );
  return {
    element,
    /** @param {boolean} wanted */
    paint(wanted) {
      const { length } = ids();
      element.hidden = !wanted || !length;
      compare.disabled = length < 2 || length > SERIES_STYLES;
      setText(amount, `${count(length)} chosen`);
    },
  };
}
