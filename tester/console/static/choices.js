// The store's lots, reels, fiber types and tags, which a field suggests with list="choices-lot" and the like.

import { get } from "./api.js";
import { byId, html } from "./dom.js";

export async function listChoices() {
  const lists = Object.entries(await get("analysis/choices")).map(([name, values]) =>
    html("datalist", { id: `choices-${name}` }, values.map((value) => html("option", { value }))),
  );
  byId("choices").replaceChildren(...lists);
}
