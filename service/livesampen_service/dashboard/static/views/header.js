/** @import {Feed} from "../api/feed.js" */
/** @import {App} from "../main.js" */
import { token } from "../api/token.js";
import { sentence } from "../format.js";
import { OVERVIEW_LINK, RECORDING_LINK } from "../routes.js";
import { button } from "../ui/controls.js";
import { h, setText } from "../ui/dom.js";
import { askForStrap } from "./strap-dialog.js";
import { askForToken } from "./token-dialog.js";

const STATES = {
  connecting: ["Connecting", "plain"],
  live: ["Live", "good"],
  lost: ["Reconnecting", "warning"],
  locked: ["Locked", "warning"],
};

/**
 * The bar above every view, with the state of the connection.
 * @param {App} app
 */
export function header(app) {
  const { feed } = app;
  const state = h("span", { class: "badge", role: "status" });
  const banner = h("p", { class: "banner", role: "alert" });
  const tokenButton = button("Token", () => askForToken(feed.refusal));
  const logo = h("img", { src: "dashboard/logo.svg", alt: "", width: 26, height: 26 });
  const strap = button("", () => askForStrap(app));
  strap.append(shortened("Connect a ", "strap"));
  const actions = h(
    "nav",
    { class: "row" },
    strap,
    h("a", { class: "button", href: RECORDING_LINK }, shortened("Open a ", "recording")),
    tokenButton,
  );
  const brand = h("a", { class: "brand", href: OVERVIEW_LINK }, logo, "livesampen");
  let answered = feed.refusal;

  const paint = () => {
    const [label, tone] = STATES[feed.state];
    setText(state, label, tone);
    setText(banner, trouble(feed));
    tokenButton.hidden = !token() && feed.state !== "locked";
    if (feed.state === "locked" && feed.refusal !== answered) {
      answered = feed.refusal;
      askForToken(feed.refusal);
    }
  };
  const bar = h("div", { class: "bar" }, brand, state, actions);
  return { element: h("header", { class: "top" }, bar, banner), paint };
}

/**
 * A label of which a phone shows only the noun.
 * @param {string} verb
 * @param {string} noun
 */
function shortened(verb, noun) {
  return h("span", {}, h("span", { class: "verb" }, verb), h("span", { class: "noun" }, noun));
}

/** @param {Feed} feed */
function trouble({ state, refusal }) {
  if (state === "locked" && refusal?.code === "unauthorized") {
    return "This server shows its sensors only with a valid token.";
  }
  if (refusal) return sentence(refusal.message);
  return state === "lost" ? "The server cannot be reached, so values may be out of date." : "";
}
