// Pointing at nodes and links and choosing them, by mouse or by keyboard.

import { byId } from "./dom.js";
import { distance } from "./geometry.js";
import { centreOn, cy, fitAll, fitSubject, inView, linkCurve, nodePoint, nodeRadius, zoomBy } from "./graph.js";
import { pickNode } from "./request.js";
import { state, update } from "./state.js";

const ZOOM_STEP = 1.5;
const REACH_PX = 7; // thin links and small nodes would be hard to hit otherwise
const ARROWS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowDown: [0, 1], ArrowUp: [0, -1] };

const graph = byId("graph");
let cursor = null; // the node that the keyboard is on

function nearest(items, measure, limit = Infinity) {
  let best = null;
  for (const item of items) {
    const value = measure(item);
    if (value < limit) [best, limit] = [item, value];
  }
  return best;
}

function under(point) {
  const node = nearest(
    state.nodes.keys(),
    (id) => distance(nodePoint(id), point),
    Math.max(nodeRadius() + 2, REACH_PX),
  );
  if (node !== null) return { node };
  const link = nearest(state.network.links.keys(), (index) => linkCurve(index).distanceTo(point), REACH_PX);
  return link === null ? null : { link };
}

function point(pointed) {
  graph.classList.toggle("pointing", pointed !== null);
  if (JSON.stringify(pointed) !== JSON.stringify(state.pointed)) update({ pointed });
}

function pick(pointed) {
  if (pointed?.node !== undefined) pickNode(pointed.node);
  else update({ chosenLink: pointed?.link ?? null });
}

function moveTo(node) {
  cursor = node;
  if (!inView(nodePoint(node), 20)) centreOn(node);
  point({ node });
}

/** The next node that way. Straying to the side counts double. */
function step([across, down]) {
  const from = nodePoint(cursor);
  const effort = (id) => {
    const { x, y } = nodePoint(id);
    const ahead = (x - from.x) * across + (y - from.y) * down;
    return ahead > 1 ? ahead + 2 * Math.abs((x - from.x) * down - (y - from.y) * across) : Infinity;
  };
  moveTo(nearest(state.nodes.keys(), effort) ?? cursor);
}

function nextLink() {
  const own = [...state.network.links.keys()].filter((link) => state.network.links[link].between.includes(cursor));
  if (own.length) point({ link: own[(own.indexOf(state.pointed?.link) + 1) % own.length] });
}

function enter() {
  pick(state.pointed);
  if (state.pointed?.link !== undefined) byId("link").querySelector("button").focus();
}

const KEYS = {
  Enter: enter,
  " ": enter,
  l: nextLink,
  L: nextLink,
  "+": () => zoomBy(ZOOM_STEP),
  "=": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  0: fitAll,
};

function ensureCursor() {
  if (!state.nodes.has(cursor)) cursor = state.network.nodes[0].id;
}

export function listenToPointer() {
  cy.on("mousemove", (event) => event.originalEvent.buttons || point(under(event.renderedPosition)));
  cy.on("tap", (event) => pick(under(event.renderedPosition)));
  cy.on("dragpan scrollzoom", () => point(null));
  graph.addEventListener("mouseleave", () => point(null));
  graph.addEventListener("blur", () => point(null));
  graph.addEventListener("focus", () => {
    ensureCursor();
    if (graph.matches(":focus-visible")) moveTo(cursor);
  });
  graph.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in ARROWS || event.key in KEYS)) return;
    event.preventDefault();
    ensureCursor();
    if (event.key in ARROWS) step(ARROWS[event.key]);
    else KEYS[event.key]();
  });
  byId("zoom-in").onclick = KEYS["+"];
  byId("zoom-out").onclick = KEYS["-"];
  byId("zoom-walk").onclick = fitSubject;
  byId("zoom-fit").onclick = fitAll;
}
