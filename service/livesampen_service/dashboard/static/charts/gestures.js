/** Zooming and panning a chart by mouse, touch and keyboard. */

/** @import {Viewport} from "./viewport.js" */
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";

const LEAST_DRAG_PX = 6;
const PX_PER_DOUBLING = 200;

/** @type {{sign: string, label: string, keys: string, act: (viewport: Viewport) => void}[]} */
const MOVES = [
  { sign: "‹", label: "Earlier", keys: "[", act: (viewport) => viewport.pan(-0.5) },
  { sign: "−", label: "Zoom out", keys: "-", act: (viewport) => viewport.zoom(2) },
  { sign: "+", label: "Zoom in", keys: "+=", act: (viewport) => viewport.zoom(0.5, at(viewport)) },
  { sign: "›", label: "Later", keys: "]", act: (viewport) => viewport.pan(0.5) },
  { sign: "Reset", label: "Reset the zoom", keys: "0", act: (viewport) => viewport.choose(null) },
];

/** @param {Viewport} viewport */
function at({ pointed }) {
  return pointed ?? undefined;
}

/** @param {Viewport} viewport */
export function zoomButtons(viewport) {
  const buttons = MOVES.map(({ sign, label, act }) => {
    return button(sign, () => act(viewport), { "aria-label": label, title: label });
  });
  return h("div", { class: "joined", role: "group", "aria-label": "Zoom" }, ...buttons);
}

/**
 * A mouse drags out the stretch to enlarge, or pans with Shift. Fingers pan and pinch.
 * @param {HTMLElement} area
 * @param {Viewport} viewport
 * @param {(clientX: number) => number} shareAt How far along the axis a pixel is, from 0 to 1.
 */
export function listenForGestures(area, viewport, shareAt) {
  const selection = h("div", { class: "selection", hidden: true });
  area.append(selection);
  area.classList.add("zoomable");
  /** @type {Map<number, number>} Where each pointer that is down was last. */
  const pointers = new Map();
  let [origin, selecting] = [0, false];
  /** @param {number} clientX */
  const valueAt = (clientX) => {
    const [low, high] = viewport.range;
    return low + Math.max(0, Math.min(shareAt(clientX), 1)) * (high - low);
  };

  area.addEventListener("pointerdown", (event) => {
    if (event.button || area.tabIndex < 0) return;
    area.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event.clientX);
    [origin, selecting] = [event.clientX, event.pointerType === "mouse" && !event.shiftKey];
  });
  area.addEventListener("pointermove", ({ pointerId, clientX }) => {
    const before = pointers.get(pointerId);
    if (before === undefined) return;
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    if (selecting) {
      selection.hidden = Math.abs(clientX - origin) < LEAST_DRAG_PX;
      selection.style.left = `${Math.min(origin, clientX) - area.getBoundingClientRect().left}px`;
      selection.style.width = `${Math.abs(clientX - origin)}px`;
    } else if (other !== undefined) {
      const apart = (/** @type {number} */ x) => Math.max(Math.abs(x - other), LEAST_DRAG_PX);
      viewport.zoom(apart(before) / apart(clientX), valueAt(other));
    } else if (before === origin && Math.abs(clientX - origin) < 2 * LEAST_DRAG_PX) {
      return; // a tap, or the start of a scroll
    } else {
      viewport.pan(shareAt(before) - shareAt(clientX));
    }
    pointers.set(pointerId, clientX);
  });
  area.addEventListener("pointerup", ({ clientX }) => {
    if (selection.hidden) return;
    viewport.choose([valueAt(Math.min(origin, clientX)), valueAt(Math.max(origin, clientX))]);
  });
  area.addEventListener("lostpointercapture", ({ pointerId }) => {
    pointers.delete(pointerId);
    selection.hidden = true;
  });
  area.addEventListener("dblclick", () => viewport.choose(null));

  // A plain wheel is left to scroll the page. A touchpad's pinch comes as a wheel with Ctrl.
  /** @param {WheelEvent} event */
  const wheel = (event) => {
    const { clientX, deltaX, deltaY } = event;
    if (event.ctrlKey || event.metaKey) {
      viewport.zoom(2 ** (deltaY / PX_PER_DOUBLING), valueAt(clientX));
    } else if (viewport.chosen && Math.abs(deltaX) > Math.abs(deltaY)) {
      viewport.pan(shareAt(clientX + deltaX) - shareAt(clientX));
    } else return;
    event.preventDefault();
  };
  area.addEventListener("wheel", wheel, { passive: false });
  area.addEventListener("keydown", (event) => {
    if (event.metaKey || (event.ctrlKey && !event.altKey)) return;
    MOVES.find(({ keys }) => keys.includes(event.key))?.act(viewport);
  });
}
