// The list of connections, newest first.

import { connectionPath } from "./api.js";
import { byId, html, render } from "./dom.js";
import { mbps, number } from "./format.js";
import { choose, chosenConnection, state, update } from "./state.js";
import { act, readDetails } from "./sync.js";

const MAX_ROWS = 100;
const FILTER_FROM = 5;

export function show(id) {
  choose(id);
  readDetails();
}

export function drawConnections() {
  const filter = byId("filter");
  const words = filter.value.toLowerCase().split(/\s+/);
  const matching = state.connections.filter((connection) => matches(connection, words));
  const note = (text) => html("li", { class: "muted" }, text);
  filter.hidden = state.connections.length < FILTER_FROM && !filter.value;
  render(
    byId("connection-list"),
    matching.slice(-MAX_ROWS).reverse().map(row),
    matching.length > MAX_ROWS && note(`${number(matching.length - MAX_ROWS)} more: use the filter`),
    !matching.length && note(state.connections.length ? "None matches." : "None yet. Click two nodes to make one."),
  );
}

function matches({ id, source, destination, chain, state }, words) {
  const text = [id, source, destination, state, ...chain].join(" ").toLowerCase();
  return words.every((word) => text.includes(word));
}

function row(connection) {
  const { id, source, destination, chain, measured_mbps: measured } = connection;
  const status =
    connection.state === "down"
      ? html("small", { class: "bad" }, "✕ down")
      : html(
          "small",
          { class: "muted" },
          measured === null ? `${number(connection.delay_ms)} ms` : `${number(measured)} measured`,
        );
  return html(
    "li",
    { key: id },
    html(
      "button",
      { class: "row", "aria-current": String(id === state.chosenId), onclick: () => show(id) },
      html("span", { class: "clip" }, html("b", {}, id), `\u2002${source} → ${destination}`),
      html("span", {}, mbps(connection.bandwidth_mbps)),
      html("small", { class: "clip muted" }, chain.join(" › ") || "no services"),
      status,
    ),
    html("button", { class: "quiet", "aria-label": `Release ${id}`, onclick: () => release(id) }, "Release"),
  );
}

async function release(id) {
  await act("DELETE", connectionPath(id));
  if (id === state.chosenId && !chosenConnection()) choose(null);
  if (document.activeElement === document.body) byId("connections").focus();
}

export function listenToConnections() {
  byId("filter").addEventListener("input", () => update());
}
