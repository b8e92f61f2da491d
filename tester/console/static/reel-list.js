// History's list of reels, with its search, filters, order and pages.

import { get } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { link, table } from "./tables.js";
import { bare, count, instant, km, unit } from "./words.js";

const PAGE = 10;
const FILTERS = ["search", "lot", "fiber_type", "tag"];
const TYPING_MS = 200;

export class ReelList {
  #form = byId("reel-filters");
  #order = { sort: null, descending: null, offset: null };
  #page = { reels: [], total: 0 };
  #asked = 0;

  /** `changed` is called when the query changes, and `choose` with a reel. */
  constructor(changed, choose) {
    Object.assign(this, { changed, choose });
    let timer;
    this.#form.addEventListener("submit", (event) => event.preventDefault());
    this.#form.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.#change({}), TYPING_MS);
    });
    for (const [id, step] of [["previous-reels", -PAGE], ["next-reels", PAGE]])
      byId(id).addEventListener("click", () => this.#change({ offset: Math.max(this.#offset + step, 0) || null }));
  }

  get reels() {
    return this.#page.reels;
  }

  get query() {
    const all = [...new FormData(this.#form), ...Object.entries(this.#order)];
    return Object.fromEntries(all.filter(([, value]) => value != null && value !== ""));
  }

  /** `given` is URLSearchParams. */
  set query(given) {
    for (const name of FILTERS) this.#form.elements[name].value = given.get(name) ?? "";
    for (const name of Object.keys(this.#order)) this.#order[name] = given.get(name);
  }

  get #offset() {
    return Number(this.#order.offset);
  }

  /** Resolves to false if a later load has overtaken it. */
  async load() {
    const asked = ++this.#asked;
    const page = await get("reels/page", { ...this.query, limit: PAGE });
    if (asked === this.#asked) this.#page = page;
    return asked === this.#asked;
  }

  /** The keyboard's focus stays on the button that had it. */
  show(chosen) {
    const { reels, total } = this.#page;
    const place = byId("reels");
    const focused = place.contains(document.activeElement) && document.activeElement.dataset.key;
    const columns = [
      ["Reel", "name", (reel) => link(reel.name, () => this.choose(reel), `reel ${reel.id}`), "text"],
      ["Lot", "lot", (reel) => reel.lot, "text"],
      ["Fiber type", "fiber_type", (reel) => reel.fiber_type, "text"],
      ["Tags", null, (reel) => Object.entries(reel.tags).map((each) => each.join("=")).join("; "), "text"],
      ["Origin", null, (reel) => reel.origins.join(", ")],
      ["Tested (km)", "tested_m", (reel) => km(reel.tested_m), "number"],
      ["Tests", "tests", (reel) => count(reel.tests), "number"],
      ["Breaks", "breaks", (reel) => count(reel.breaks), "number"],
      [`Weakest (${unit()})`, "weakest_break_mpa", (reel) => bare(reel.weakest_break_mpa), "number"],
      ["Last test", "last_tested_at", (reel) => instant(reel.last_tested_at), "time"],
    ];
    const { element, add } = table(columns.map(([name, key, ...rest]) => [this.#heading(name, key), ...rest]));
    for (const reel of reels) add(reel, reel.name === chosen ? "marked" : null);
    const none = FILTERS.some((name) => name in this.query) ? "No reel matches this search." : "No reel has been tested yet.";
    place.replaceChildren(reels.length ? element : html("p", { class: "note" }, none));
    [...place.querySelectorAll("button")].find((each) => each.dataset.key === focused)?.focus();
    const last = Math.min(this.#offset + PAGE, total);
    setText(byId("reels-shown"), `${count(this.#offset + 1)} to ${count(last)} of ${count(total)}`);
    byId("reel-pages").hidden = total <= PAGE && !this.#offset;
    byId("previous-reels").disabled = !this.#offset;
    byId("next-reels").disabled = last >= total;
  }

  #heading(name, sort) {
    if (!sort) return name;
    const rising = this.#order.sort === sort && this.#order.descending === "false";
    const arrow = this.#order.sort !== sort ? "" : rising ? " ▲" : " ▼";
    return link(name + arrow, () => this.#change({ sort, descending: String(rising) }), sort);
  }

  #change(order) {
    Object.assign(this.#order, { offset: null }, order);
    this.changed();
  }
}
