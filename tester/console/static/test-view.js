// One test: its trace and its corrections, and for a break, one click to say what it was.

import { get, post } from "./api.js";
import { html, setChildren, showProblem, whileBusy } from "./dom.js";
import { Confirmation } from "./confirmation.js";
import { ownName, signature } from "./operator.js";
import { Plot } from "./plot.js";
import { drawPulse } from "./pulse-chart.js";
import { capital, km, minute, outcome } from "./words.js";

export class TestView {
  #asked = 0;
  #confirmation = new Confirmation();

  constructor(element, flawLabels) {
    Object.assign(this, { element, flawLabels, test: null });
    this.chart = html("div", { class: "chart tall", "aria-label": "Trace" });
    this.plot = new Plot(this.chart);
    addEventListener("pagehide", () => this.#saveTyped());
  }

  /** Resolves to false if something else was opened, or this was closed, meanwhile. */
  async open(reel, number) {
    const asked = ++this.#asked;
    const test = await get("test", { reel, test: number });
    if (asked !== this.#asked) return false;
    this.#saveTyped({ leaving: true });
    this.heading = html("h2");
    this.log = html("div", { class: "note", role: "log" });
    this.problem = html("p", { class: "problem", role: "alert", hidden: "" });
    Object.assign(this, { verdicts: [], note: null, other: null });
    this.#confirmation.close();
    this.element.replaceChildren(
      this.heading,
      this.chart,
      ...(test.fiber_lost ? this.#controls(test) : []),
      this.#confirmation.element,
      this.problem,
      this.log,
    );
    this.show(test);
    return true;
  }

  /** Another console may have corrected it. */
  async refresh() {
    const shown = this.test;
    const test =
      shown && (await get("test", { reel: shown.row.reel, test: shown.row.test }).catch(() => null));
    if (test && shown === this.test && test.corrections.length > shown.corrections.length) this.show(test);
  }

  /** However it is closed, what was typed is stored. Resolves to whether there was any. */
  close() {
    const saved = this.#saveTyped({ leaving: true });
    this.#asked++;
    this.test = null;
    this.element.replaceChildren();
    return saved;
  }

  show(test = this.test) {
    if (!test) return;
    const { row, corrections, trace } = (this.test = test);
    const place = row.position_m == null ? "" : `, at ${km(row.position_m)} km`;
    setChildren(this.heading, outcome(row), html("span", { class: "note" }, `Test ${row.test}${place}`));
    const breakMpa = test.fiber_lost && row.reason !== "unloading" ? row.stress_mpa : null;
    if (trace.length) drawPulse(this.plot, trace, row, breakMpa);
    else this.plot.say("This test has no trace");
    for (const [button, isSo] of this.verdicts) button.setAttribute("aria-pressed", isSo(row));
    const entry = (each) => {
      const label = each.mode ? `Labelled ${each.mode}` : "No label";
      const what = { label, note: "Note" }[each.kind] ?? outcome(each.reading);
      return html("p", {}, `${what}: “${each.why}” (${each.who}, ${minute(each.at)})`);
    };
    const changed = corrections.some((each) => !["label", "note"].includes(each.kind));
    setChildren(
      this.log,
      changed && html("p", {}, `As measured: ${outcome(test.original)}`),
      corrections.map(entry),
    );
  }

  #controls({ original }) {
    const isGrip = (row) => row.reason === "grip-break";
    const undone =
      original.reason === "grip-break"
        ? { outcome: "break" }
        : { outcome: original.outcome, reason: original.outcome === "break" ? null : original.reason };
    const grip = this.#verdict("Grip break", isGrip, { reason: "grip-break" }, undone);
    grip.classList.add("weighty");
    grip.title = "The fiber broke in a grip, and not at a flaw. The break then no longer counts.";
    const labels = this.flawLabels.map((mode) =>
      this.#verdict(mode, (row) => row.mode === mode, { mode }, { mode: "" }),
    );
    this.note = html("input", {
      "aria-label": "Note",
      placeholder: "Note",
      maxlength: 2000,
      "data-no-scans": "",
    });
    this.other = html("input", {
      "aria-label": "Other flaw label",
      placeholder: "Other label",
      maxlength: 100,
      "data-no-scans": "",
    });
    const save = (event) => {
      event.preventDefault();
      if (signature()) this.#saveTyped();
    };
    const form = html("form", { onsubmit: save }, this.note, this.other, html("button", {}, "Save"));
    return [form, [...labels, grip]].map((row) => html("div", { class: "verdicts" }, row));
  }

  /** A second click takes it back. The second half of a double click does not. */
  #verdict(name, isSo, making, undoing) {
    const onclick = (event) => {
      if (event.detail > 1 || !signature()) return;
      const change = isSo(this.test.row) ? undoing : making;
      "mode" in change ? this.#correct(change) : this.#preview(button, change);
    };
    const button = html("button", { type: "button", onclick }, capital(name));
    this.verdicts.push([button, isSo]);
    return button;
  }

  /** A label changes no result. Another outcome does, so it is shown first. */
  #preview(button, change) {
    const [{ reel, test }, who, asked] = [this.test.row, ownName(), this.#asked];
    whileBusy(button, this.problem, async () => {
      const shown = await post("correct", { reel, test, who, why: "A preview", ...change, preview: true });
      const what = `Not done yet. Test ${test} of “${reel}” will become: ${outcome(shown.row)}.`;
      if (asked === this.#asked)
        this.#confirmation.ask([what, shown.effect], who, this.problem, () => this.#correct(change));
    });
  }

  /** A note goes alone, so that it cannot erase a label which another console has set meanwhile. */
  async #saveTyped({ leaving = false } = {}) {
    const label = this.other?.value.trim();
    if (!this.test || !(label || this.note?.value.trim())) return false;
    return this.#correct(label ? { mode: label } : {}, [this.note, this.other], leaving);
  }

  /** `fields` are emptied at once, so that nothing is stored twice. A failure gives their text back. */
  async #correct(change, fields = [this.note], leaving = false) {
    const { reel, test } = this.test.row;
    const asked = leaving ? null : this.#asked;
    const typed = fields.map((field) => field.value.trim());
    // Only text that would be lost as the rig goes on is ever stored without a name.
    const signed = { who: ownName() || "nobody named", why: typed[0] || "Marked at the console" };
    for (const field of fields) field.value = "";
    try {
      const corrected = await post("correct", { reel, test, ...signed, ...change });
      if (asked === this.#asked) {
        showProblem(null, this.problem);
        this.show(corrected);
      }
      return true;
    } catch (error) {
      for (const [place, field] of fields.entries()) field.value ||= typed[place];
      if (asked === this.#asked) showProblem(`Not saved. ${error.message}`, this.problem);
      else showProblem(`Not saved for test ${test}: “${typed.filter(Boolean).join(", ")}”. ${error.message}`);
      return false;
    }
  }
}
