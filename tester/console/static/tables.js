// Tables of the record, and lists that come a page at a time.

import { get } from "./api.js";
import { html, showProblem } from "./dom.js";
import { instant, minute, worded } from "./words.js";

const PAGE = 50;
export const complain = (error) => showProblem(error.message);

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

/** Newest first, a page at a time. */
export async function listInto(place, path, query, columns) {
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
    if (!rows.length && before == null) element.replaceWith(html("p", { class: "note" }, "None."));
    before = rows.at(-1)?.cursor;
    more.hidden = rows.length < PAGE;
  }
  place.replaceChildren(element, more);
  await load();
}

export function listEvents(place, reel) {
  const told = ({ alarm, message_parts: parts, acknowledged_by: who, acknowledged_at: at }) => [
    alarm ? html("strong", {}, "⚠ ", worded(parts)) : worded(parts),
    who && html("p", { class: "note" }, `Acknowledged by ${who}, ${minute(at)}`),
  ];
  return listInto(place, "events", { reel }, [
    ["Time", (event) => instant(event.at), "time"],
    ["Event", told, "text"],
  ]);
}
