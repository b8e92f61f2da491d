// Tables of the record, and lists that come a page at a time.

import { get } from "./api.js";
import { html, showProblem } from "./dom.js";
import { instant, minute, worded } from "./words.js";

const PAGE = 50;
export const complain = (error) => showProblem(error.message);

export const link = (text, onclick, key) => html("button", { type: "button", class: "link", onclick, "data-key": key }, text);

/** Each column is [its heading, a row's cell, its class]. */
export function table(columns) {
  const body = html("tbody");
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      columns.map(([name, , kind]) => html("th", { class: kind, scope: "col" }, name)),
    ),
  );
  const add = (row, kind) =>
    body.append(
      html(
        "tr",
        { class: kind },
        columns.map(([, cell, style]) => html("td", { class: style }, cell(row))),
      ),
    );
  return { element: html("table", {}, head, body), add };
}

/** Newest first, a page at a time. `quietly` keeps the old list until the new one is there, or while it is in use. */
export async function listInto(place, path, query, columns, quietly = false) {
  const inUse = () => place.scrollTop > 0 || place.contains(document.activeElement);
  if (quietly && inUse()) return;
  const { element, add } = table(columns);
  const more = html(
    "button",
    { type: "button", hidden: "", onclick: () => load().catch(complain) },
    "Show older",
  );
  let before = null;
  async function load() {
    more.disabled = true;
    const rows = await get(path, { ...query, before, limit: PAGE }).finally(() => (more.disabled = false));
    for (const row of rows) add(row);
    if (before == null && place.latest === element && !(quietly && inUse()))
      place.replaceChildren(rows.length ? element : html("p", { class: "note" }, "None."), more);
    before = rows.at(-1)?.cursor;
    more.hidden = rows.length < PAGE;
  }
  place.latest = element;
  if (!quietly) place.replaceChildren();
  await load();
}

export function listEvents(place, reel, quietly) {
  const told = ({ alarm, message_parts: parts, acknowledged_by: who, acknowledged_at: at }) => [
    alarm ? html("strong", {}, "⚠ ", worded(parts)) : worded(parts),
    who && html("p", { class: "note" }, `Acknowledged by ${who}, ${minute(at)}`),
  ];
  return listInto(place, "events", { reel }, [
    ["Time", (event) => instant(event.at), "time"],
    ["Event", told, "text"],
  ], quietly);
}
