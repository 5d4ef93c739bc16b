/** @import {Sensor} from "../../api/feed.js" */
import { count } from "../../format.js";
import { STATES } from "../../states.js";
import { button } from "../../ui/controls.js";
import { h, setState, setText } from "../../ui/dom.js";

/**
 * How many sensors are in each state. A press on a count keeps only those, and another all again.
 * @param {(states: string[]) => void} chosen
 */
export function stateCounts(chosen) {
  const all = { all: { label: "All", tone: "plain" } };
  const chips = Object.entries({ ...all, ...STATES }).map(([state, { label, tone }]) => {
    const amount = h("strong");
    const chip = button("", () =>
      chosen(state === "all" || chip.ariaPressed === "true" ? [] : [state]),
    );
    chip.append(h("span", { class: "badge" }, label), " ", amount);
    setState(chip, { state, tone });
    return { state, chip, amount };
  });
  const access = { role: "group", "aria-label": "Sensors by state" };
  return {
    element: h("div", { class: "counts", ...access }, ...chips.map(({ chip }) => chip)),
    /**
     * @param {Sensor[]} sensors
     * @param {string[]} kept
     */
    show(sensors, kept) {
      /** @type {Record<string, number>} */
      const tally = { all: sensors.length };
      for (const { state } of sensors) if (state) tally[state] = (tally[state] ?? 0) + 1;
      for (const { state, chip, amount } of chips) {
        const pressed = state === "all" ? !kept.length : kept.includes(state);
        setText(amount, count(tally[state] ?? 0));
        chip.ariaPressed = String(pressed);
        chip.hidden = !(state in tally || pressed);
      }
    },
  };
}
