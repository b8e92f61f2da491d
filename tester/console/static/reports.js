// The form that issues the report of the chosen reel or its lot, and the list of what was issued.

import { get, post } from "./api.js";
import { byId, html, problemIn, setChildren, setText, showProblem, whileBusy } from "./dom.js";
import { signature } from "./operator.js";
import { complain, table } from "./tables.js";
import { capital, minute, spaced } from "./words.js";

const LONG_WORK = { patienceMs: 10 * 60_000 };
const subjectOf = ({ reel, lot }) => (reel == null ? `Lot ${lot}` : `Reel ${reel}`);
const addressOf = (report, more = {}) => `api/reports/again?${new URLSearchParams({ number: report.id, ...more })}`;
const pageOf = (report, text) => html("a", { href: addressOf(report), target: "_blank" }, text);

export class ReportForm {
  #card = byId("reports");
  #unit = html("select", { id: "report-of", onchange: () => this.#barring.replaceChildren() });
  #customer = html("input", { maxlength: 200, "data-no-scans": "" });
  #number = html("input", { required: "", maxlength: 200, size: 14, "data-no-scans": "" });
  #button = html("button", { class: "primary" }, "Issue");
  #barring = html("div", { class: "fields" });
  #done = html("div", { role: "status" });
  #all = html("input", { type: "checkbox", onchange: () => this.#list().catch(complain) });
  #issued = html("div", { class: "scroll" });
  #reports = [];
  #reel = null;

  constructor() {
    const form = html(
      "form",
      { autocomplete: "off", onsubmit: (event) => this.#issue(event), oninput: () => this.#nameTheButton() },
      html(
        "div",
        { class: "fields" },
        html("div", {}, html("label", { for: "report-of" }, "Report of"), this.#unit),
        html("label", { class: "wide" }, "Customer", this.#customer),
        html("label", {}, "Report number", this.#number),
        this.#button,
      ),
      this.#barring,
    );
    const advice = "An issued report is kept, and cannot be changed. Issuing its number again makes a revision.";
    this.#card.append(html("h2", {}, "Issue a report"), html("p", { class: "note" }, advice), form, this.#done);
    this.problem = problemIn(this.#card);
    const every = html("label", { class: "inline" }, this.#all, " Of all reels and lots");
    this.#card.append(html("h2", {}, "Issued reports", html("span", { class: "tools" }, every)), this.#issued);
    byId("issue").addEventListener("click", () => {
      byId("issue").ariaExpanded = this.#card.hidden;
      this.#card.hidden = !this.#card.hidden;
      if (this.#card.hidden) return;
      this.#customer.focus();
      this.#list().catch(complain);
    });
  }

  /** What is typed stays, unless the reel is another now. */
  async show(reel) {
    const isOther = reel?.name !== this.#reel?.name || reel?.lot !== this.#reel?.lot;
    this.#reel = reel;
    if (!reel) {
      this.#card.hidden = true;
      byId("issue").ariaExpanded = false;
      return;
    }
    if (isOther) {
      const option = (value, text) => html("option", { value }, text);
      setChildren(this.#unit, option("reel", `Reel ${reel.name}`), reel.lot ? option("lot", `Lot ${reel.lot}`) : null);
      this.#unit.value = "reel";
      this.#number.value = this.#customer.value = "";
      for (const each of [this.#done, this.#barring, this.#issued]) each.replaceChildren();
      showProblem(null, this.problem);
    }
    if (!this.#card.hidden) await this.#list();
  }

  async #list() {
    const [reel, all] = [this.#reel, this.#all.checked];
    const reports = await get("reports/issued", all ? {} : { reel: reel.name, lot: reel.lot });
    if (reel !== this.#reel || all !== this.#all.checked) return;
    this.#reports = reports;
    const { element, add } = table([
      ["Report", (each) => pageOf(each, `${each.number}, revision ${each.revision}`), "text"],
      ["Of", subjectOf, "text"],
      ["Customer", (each) => each.customer, "text"],
      ["Result", (each) => (each.ruling ? capital(each.ruling) : "No specification")],
      ["Issued", (each) => minute(each.at), "time"],
      ["By", (each) => each.who, "text"],
      ["File", (each) => html("a", { href: addressOf(each, { download: true }), download: "" }, "Download")],
    ]);
    for (const each of reports) add(each);
    this.#issued.replaceChildren(reports.length ? element : html("p", { class: "note" }, "None yet."));
    this.#nameTheButton();
  }

  /** Shows on the button when a revision would be made, so that nobody makes one without knowing. */
  #nameTheButton() {
    const last = this.#reports.find((each) => each.number === this.#number.value.trim());
    setText(this.#button, last ? `Issue revision ${last.revision + 1}` : "Issue");
  }

  #issue(event) {
    event.preventDefault();
    const [who, reel] = [signature(), this.#reel];
    if (!who) return;
    const accept = [...this.#barring.querySelectorAll(":checked")].map((box) => box.value);
    const body = {
      ...(this.#unit.value === "lot" ? { lot: reel.lot } : { reel: reel.name }),
      number: this.#number.value.trim(),
      customer: this.#customer.value.trim() || null,
      who,
      accept,
    };
    whileBusy(this.#button, this.problem, async () => {
      this.#done.replaceChildren();
      const { report, warnings, barring } = await post("reports/issued", body, LONG_WORK);
      if (reel.name !== this.#reel?.name) return;
      // A second Enter must not issue a revision.
      this.#number.value = "";
      this.#done.replaceChildren(
        html("p", {}, "Issued: ", pageOf(report, `open report ${report.number}, revision ${report.revision}`), "."),
        ...warnings.map((each) => html("p", { class: "warning" }, each)),
      );
      const box = (kind) => html("input", { type: "checkbox", value: kind, checked: accept.includes(kind) ? "" : null });
      const offer = (kind) =>
        html("label", { class: "inline" }, box(kind), ` I have looked into the alarm “${spaced(kind)}”, and the results are still valid`);
      this.#barring.replaceChildren(...[...accept, ...barring].map(offer));
      await this.#list();
    });
  }
}
