// The form that corrects the chosen reel, and the list of its corrections. Each is shown before it is made.

import { get, post } from "./api.js";
import { byId, html, problemIn, setChildren, setText, whileBusy } from "./dom.js";
import { signature } from "./operator.js";
import { Confirmation } from "./confirmation.js";
import { minute, worded } from "./words.js";

const LONG_WORK = { patienceMs: 30 * 60_000 };
const tagsText = (tags) => Object.entries(tags).map(([name, value]) => `${name}=${value}`).join("; ");
const withUnit = (value, unit) => (value == null ? "" : `${value} ${unit}`);
const field = (name, label, more = {}) =>
  html("label", {}, label, html("input", { name, size: 12, ...more }));
const number = (name, label, more) => field(name, label, { type: "number", min: 1, ...more });
const other = (label) => field("to", label, { required: "", maxlength: 200, size: 24 });
const range = (first = { required: "" }) => [
  number("first", "First test", first),
  number("last", "Last test", { placeholder: "The last" }),
];

/** By route: its name, what it does, and its fields for a reel. */
const JOBS = {
  details: [
    "Change its details",
    "An empty field clears that detail.",
    (reel) => [
      field("lot", "Its lot", { value: reel.lot }),
      field("fiber_type", "Its fiber type", { value: reel.fiber_type }),
      field("proof_stress", "Its proof stress", { value: withUnit(reel.proof_stress_mpa, "MPa") }),
      field("proof_time", "Its proof time", { value: withUnit(reel.proof_time_s, "s") }),
      field("tags", "Its tags", { value: tagsText(reel.tags), size: 24, title: "“tower=” removes that tag" }),
    ],
  ],
  rename: ["Rename it", "For a name that was mistyped.", () => [other("New name")]],
  merge: [
    "Merge it into another",
    "For one reel under two names. Its tests go after the other's.",
    () => [other("Into reel")],
  ],
  move: [
    "Move tests to another reel",
    "For fiber that was filed under the wrong reel. The other reel may be new.",
    () => [...range(), other("To reel")],
  ],
  void: ["Void tests", "Void tests are left out of all figures and fits.", () => range()],
  reread: [
    "Read it again with the true fiber",
    "Fill in only the values that were wrong in the run.",
    () => [
      field("diameter", "True diameter", { placeholder: "Such as 80 um" }),
      field("gauge", "True gauge", { placeholder: "Such as 19.6 m" }),
      number("coating_share", "True coating share", { min: 0, max: 1, step: "any" }),
      ...range({ placeholder: "The first" }),
    ],
  ],
  recalibrate: [
    "Read it again with the calibration in force",
    "For tests that were made with a wrong calibration.",
    () => range({ placeholder: "The first" }),
  ],
};

export class CorrectionForm {
  #card = byId("mending");
  #heading = html("h2");
  #job = html("select", { id: "mending-job", onchange: () => this.#offer() });
  #advice = html("p", { class: "note" });
  #fields = html("div", { class: "fields" });
  #why = html("input", { required: "", maxlength: 2000, "data-no-scans": "" });
  #confirmation = new Confirmation();
  #done = html("p", { role: "status" });
  #log = html("ul", { class: "corrections" });
  #reel = null;

  constructor(onCorrected) {
    this.onCorrected = onCorrected;
    // Only the button corrects: a scanner's Enter after a reel's name must not.
    const button = html("button", { type: "button", class: "primary" }, "Preview");
    const form = html(
      "form",
      {
        autocomplete: "off",
        onsubmit: (event) => event.preventDefault(),
        oninput: () => this.#confirmation.close(),
      },
      html(
        "div",
        { class: "fields" },
        html("div", {}, html("label", { for: "mending-job" }, "What to do"), this.#job),
        this.#advice,
      ),
      this.#fields,
      html("div", { class: "fields" }, html("label", { class: "wide" }, "Why", this.#why), button),
    );
    this.#job.append(...Object.entries(JOBS).map(([value, [name]]) => html("option", { value }, name)));
    this.#card.append(this.#heading, form, this.#confirmation.element, this.#done);
    this.problem = problemIn(this.#card);
    this.#card.append(this.#log);
    button.addEventListener(
      "click",
      () => form.reportValidity() && this.#preview(button, this.#job.value, this.#typed()),
    );
    byId("mend").addEventListener("click", () => {
      byId("mend").ariaExpanded = this.#card.hidden;
      this.#card.hidden = !this.#card.hidden;
    });
  }

  /** What is typed stays, unless the reel or its details are others now. */
  async show(reel) {
    const changed = this.#job.value === "details" && reel?.changes.length !== this.#reel?.changes.length;
    const isOther = reel?.id !== this.#reel?.id;
    this.#reel = reel;
    if (!reel) return;
    setText(this.#heading, `Correct reel “${reel.name}”`);
    if (isOther) this.#log.replaceChildren();
    if (isOther || changed) this.#offer();
    const past = await get("corrections", { reel: reel.name });
    if (reel === this.#reel) this.#log.replaceChildren(...past.map((each) => this.#line(each)));
  }

  #line({ id, kind, summary_parts: parts, why, who, at, undone }) {
    const undo = (event) =>
      this.#preview(event.target, "undo", { id, why: this.#why.value.trim() || "Undone at the console" });
    return html(
      "li",
      {},
      html("span", { class: "note" }, `${worded(parts)} “${why}” (${who}, ${minute(at)})`),
      undone ? "Undone" : kind !== "undo" && html("button", { type: "button", onclick: undo }, "Undo"),
    );
  }

  #offer() {
    const [, advice, fields] = JOBS[this.#job.value];
    setText(this.#advice, `${advice} The original stays in the record.`);
    setText(this.#done, "");
    this.#confirmation.close();
    this.#fields.replaceChildren(...fields(this.#reel));
  }

  #typed() {
    const inputs = [...this.#fields.querySelectorAll("input")].filter(
      (each) => each.value.trim() !== each.defaultValue,
    );
    const typed = Object.fromEntries(inputs.map((each) => [each.name, each.value.trim()]));
    return { why: this.#why.value, ...(this.#job.value === "details" ? { details: typed } : typed) };
  }

  /** What is confirmed is exactly what was shown: the same reel, the same fields and the same name. */
  #preview(button, job, fields) {
    const [who, reel] = [signature(), this.#reel];
    if (!who) return;
    const request = { reel: reel.name, who, ...fields };
    setText(this.#done, "");
    this.#confirmation.close();
    whileBusy(button, this.problem, async () => {
      const shown = await post(`mend/${job}`, { ...request, preview: true }, LONG_WORK);
      if (reel.id !== this.#reel?.id) return;
      const lines = [`Not done yet. The record will say: ${worded(shown.summary_parts)}`, shown.effect];
      this.#confirmation.ask(lines, who, this.problem, () => this.#correct(job, request));
    });
  }

  async #correct(job, request) {
    const done = await post(`mend/${job}`, request, LONG_WORK);
    this.#why.value = "";
    if (job !== "details") this.#offer();
    await this.onCorrected(done.reel);
    setText(this.#done, worded(done.summary_parts));
  }
}
