// The history page: reels, and for the chosen one its charts, tests, events and runs.

import { get } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { MendingForm } from "./mending.js";
import { BreakMap, WeibullPlot } from "./reel-charts.js";
import { complain, listEvents, listInto, table } from "./tables.js";
import { bare, capital, count, instant, km, pulse, spaced, unit } from "./words.js";

const link = (text, onclick) => html("button", { type: "button", class: "link", onclick }, text);

export class HistoryPage {
  #reels = [];
  #reel = null;
  #asked = 0;
  #choices = 0;
  #mending = new MendingForm((reel) => this.refresh(reel));

  constructor(openTest, takeUp) {
    this.openTest = openTest;
    this.map = new BreakMap(byId("history-map"), (number) => openTest(this.#reel, number));
    this.weibullPlot = new WeibullPlot(byId("history-weibull"));
    byId("outcome").addEventListener("change", () => this.#listTests().catch(complain));
    byId("take-up").addEventListener("click", () =>
      get("runs", { reel: this.#reel, limit: 1 }).then(([run]) => takeUp(run), complain),
    );
    byId("find").addEventListener("submit", (event) => {
      event.preventDefault();
      openTest(this.#reel, event.target.elements.test.value);
    });
  }

  show(status) {
    byId("take-up").hidden = !(this.#reel && status?.allowed.includes("start"));
  }

  /** A reel that is chosen while the list loads stays chosen. So does one that was renamed meanwhile. */
  async refresh(wanted) {
    const [asked, choices] = [++this.#asked, this.#choices];
    try {
      const reels = await get("reels");
      if (asked !== this.#asked) return;
      const chosen = this.#reels.find((each) => each.name === this.#reel);
      const named = (name) => reels.find((each) => each.name === name);
      const same = named(this.#reel) ?? reels.find((each) => each.id === chosen?.id);
      this.#reels = reels;
      await this.#choose(((choices === this.#choices && named(wanted)) || same || reels[0])?.name);
    } catch (error) {
      complain(error);
    }
  }

  async #choose(reel) {
    this.#reel = reel;
    this.#listReels();
    for (const id of ["chosen", "history-map", "history-weibull", "tests-card", "runs-card"])
      byId(id).hidden = !reel;
    setText(byId("chosen-name"), reel ?? "");
    byId("export").href = `api/export?${new URLSearchParams({ reel, file: "csv" })}`;
    byId("export-xlsx").href = `api/export?${new URLSearchParams({ reel, file: "xlsx" })}`;
    byId("report").href = `api/reports/reel?${new URLSearchParams({ reel })}`;
    const stored = this.#reels.find((each) => each.name === reel);
    const lot = stored?.lot;
    byId("lot-report").hidden = !lot;
    byId("lot-report").href = `api/reports/lot?${new URLSearchParams({ lot })}`;
    if (!reel) return listEvents(byId("events"), reel);
    const draw = async (chart, path) => {
      chart.say("Loading");
      const answer = await get(path, { reel });
      if (reel === this.#reel) chart.show(answer);
    };
    await Promise.all([
      this.#mending.show(stored),
      this.#listTests(),
      listEvents(byId("events"), reel),
      this.#listRuns(),
      draw(this.map, "charts/reel"),
      draw(this.weibullPlot, "charts/weibull"),
    ]);
  }

  #listReels() {
    const choose = (reel) => {
      this.#choices++;
      this.#choose(reel.name).catch(complain);
      byId("reels").querySelector(".marked button").focus();
    };
    const { element, add } = table([
      ["Reel", (reel) => link(reel.name, () => choose(reel)), "text"],
      ["Lot", (reel) => reel.lot, "text"],
      ["Origin", (reel) => reel.origins.join(", ")],
      ["Tested (km)", (reel) => km(reel.tested_m), "number"],
      ["Tests", (reel) => count(reel.tests), "number"],
      ["Breaks", (reel) => count(reel.breaks), "number"],
      [`Weakest (${unit()})`, (reel) => bare(reel.weakest_break_mpa), "number"],
      ["Last test", (reel) => instant(reel.last_tested_at), "time"],
    ]);
    for (const reel of this.#reels) add(reel, reel.name === this.#reel ? "marked" : null);
    byId("reels").replaceChildren(
      this.#reels.length ? element : html("p", { class: "note" }, "No reel has been tested yet."),
    );
  }

  #listTests() {
    const remarks = (test) =>
      [spaced(test.reason), test.mode, test.corrected && "corrected"].filter(Boolean).join(", ");
    return listInto(byId("test-list"), "tests", { reel: this.#reel, outcome: byId("outcome").value }, [
      ["Test", (test) => link(`Test ${test.test}`, () => this.openTest(test.reel, test.test)), "time"],
      ["At (km)", (test) => km(test.position_m), "number"],
      ["Outcome", (test) => html(test.outcome === "pass" ? "span" : "strong", {}, capital(test.outcome))],
      [`Stress (${unit()})`, (test) => bare(test.stress_mpa), "number"],
      ["Remarks", remarks, "text"],
      ["Time", (test) => instant(test.tested_at), "time"],
    ]);
  }

  #listRuns() {
    return listInto(byId("runs"), "runs", { reel: this.#reel }, [
      ["Began", (run) => instant(run.started_at), "time"],
      ["Operator", (run) => run.operator, "text"],
      ["Rig", (run) => run.rig, "text"],
      ["Pulse", pulse],
      ["Gauge (m)", (run) => run.gauge_m, "number"],
      ["Up to (km)", (run) => km(run.settings.length_m), "number"],
      ["Origin", (run) => [run.origin, run.source].filter(Boolean).join(": "), "text wider"],
      ["Version", (run) => run.software_version],
    ]);
  }
}
