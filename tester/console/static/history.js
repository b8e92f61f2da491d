// The history page: reels, and for the chosen one its charts, tests, events and runs.

import { get } from "./api.js";
import { listChoices } from "./choices.js";
import { byId, html, setText } from "./dom.js";
import { CorrectionForm } from "./corrections.js";
import { BreakMap, WeibullPlot } from "./reel-charts.js";
import { ReelList } from "./reel-list.js";
import { ReportForm } from "./reports.js";
import { complain, link, listEvents, listInto } from "./tables.js";
import { bare, capital, instant, km, pulse, spaced, unit } from "./words.js";

const LOOK_EVERY_MS = 3000;

export class HistoryPage {
  #list = new ReelList(() => this.#relist().catch(complain), (reel) => this.#pick(reel));
  #stored = null;
  #choices = 0;
  #cursor = null;
  #corrections = new CorrectionForm((reel) => this.refresh(reel));
  #reports = new ReportForm();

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
    this.#keepCurrent();
  }

  get #reel() {
    return this.#stored?.name;
  }

  show(status) {
    byId("take-up").hidden = !(this.#reel && status?.allowed.includes("start"));
  }

  /** `given` is the address's query. Without one, the page is as it was left. */
  open(given) {
    if (given.size) this.#list.query = given;
    listChoices().catch(complain);
    return this.refresh(given.get("reel"));
  }

  /** A reel that is chosen while the list loads stays chosen. So does one that was renamed meanwhile. */
  async refresh(wanted) {
    const choices = this.#choices;
    try {
      if (!(await this.#list.load())) return;
      const named = await this.#find(wanted ?? this.#reel);
      const overtaken = choices !== this.#choices;
      if (overtaken) return this.#list.show(this.#reel);
      const renamed = this.#list.reels.find((each) => each.id === this.#stored?.id);
      if (wanted && !named) complain(new Error(`This store has no reel “${wanted}”. It may have been renamed.`));
      await this.#choose(named ?? (wanted ? null : (renamed ?? this.#list.reels[0])));
    } catch (error) {
      complain(error);
    }
  }

  async #find(name) {
    return name ? (this.#list.reels.find((each) => each.name === name) ?? (await get("reels", { name }))[0]) : null;
  }

  async #relist() {
    if (this.#reel) this.#setAddress();
    if (await this.#list.load()) this.#list.show(this.#reel);
  }

  /** New tests show as they come. A form that is being filled in is left alone. */
  async #keepCurrent() {
    try {
      const cursor = byId("history").hidden || document.hidden ? this.#cursor : JSON.stringify(await get("cursor"));
      if (cursor !== this.#cursor) {
        const reel = this.#reel;
        await this.#relist();
        const now = await this.#find(reel);
        if (!reel && !location.hash.includes("reel=")) await this.refresh();
        else if (now && reel === this.#reel && JSON.stringify(now) !== JSON.stringify(this.#stored)) {
          this.#stored = now;
          await this.#showParts(true);
        }
        this.#cursor = cursor;
      }
    } catch {
      // The banner, or the next thing that a person asks for, says that the server is gone.
    }
    setTimeout(() => this.#keepCurrent(), LOOK_EVERY_MS);
  }

  #pick(reel) {
    this.#choices++;
    this.#choose(reel).catch(complain);
  }

  #setAddress() {
    const query = new URLSearchParams({ ...(this.#reel && { reel: this.#reel }), ...this.#list.query });
    if (!byId("history").hidden) window.history.replaceState(null, "", query.size ? `#history?${query}` : "#history");
  }

  async #choose(stored) {
    this.#stored = stored;
    const reel = this.#reel;
    this.#list.show(reel);
    if (reel) this.#setAddress();
    for (const id of ["chosen", "history-map", "history-weibull", "tests-card", "runs-card"])
      byId(id).hidden = !reel;
    setText(byId("chosen-name"), reel ?? "");
    byId("analyse").href = `#analysis?${new URLSearchParams({ ask: "fit", reel })}`;
    byId("export").href = `api/export?${new URLSearchParams({ reel, file: "csv" })}`;
    byId("export-xlsx").href = `api/export?${new URLSearchParams({ reel, file: "xlsx" })}`;
    byId("report").href = `api/reports/reel?${new URLSearchParams({ reel })}`;
    const lot = stored?.lot;
    byId("lot-report").hidden = !lot;
    byId("lot-report").href = `api/reports/lot?${new URLSearchParams({ lot })}`;
    this.#reports.show(stored).catch(complain);
    if (!reel) return listEvents(byId("events"), reel);
    await Promise.all([this.#corrections.show(stored), this.#showParts(false)]);
  }

  #showParts(quietly) {
    const reel = this.#reel;
    const draw = async (chart, path) => {
      if (!quietly) chart.say("Loading");
      const answer = await get(path, { reel });
      if (reel === this.#reel) chart.show(answer);
    };
    return Promise.all([
      this.#listTests(quietly),
      listEvents(byId("events"), reel, quietly),
      this.#listRuns(quietly),
      draw(this.map, "charts/reel"),
      draw(this.weibullPlot, "charts/weibull"),
    ]);
  }

  #listTests(quietly) {
    const remarks = (test) =>
      [spaced(test.reason), test.mode, test.corrected && "corrected"].filter(Boolean).join(", ");
    return listInto(byId("test-list"), "tests", { reel: this.#reel, outcome: byId("outcome").value }, [
      ["Test", (test) => link(`Test ${test.test}`, () => this.openTest(test.reel, test.test)), "time"],
      ["At (km)", (test) => km(test.position_m), "number"],
      ["Outcome", (test) => html(test.outcome === "pass" ? "span" : "strong", {}, capital(test.outcome))],
      [`Stress (${unit()})`, (test) => bare(test.stress_mpa), "number"],
      ["Remarks", remarks, "text"],
      ["Time", (test) => instant(test.tested_at), "time"],
    ], quietly);
  }

  #listRuns(quietly) {
    return listInto(byId("runs"), "runs", { reel: this.#reel }, [
      ["Began", (run) => instant(run.started_at), "time"],
      ["Operator", (run) => run.operator, "text"],
      ["Rig", (run) => run.rig, "text"],
      ["Pulse", pulse],
      ["Gauge (m)", (run) => run.gauge_m, "number"],
      ["Up to (km)", (run) => km(run.settings.length_m), "number"],
      ["Origin", (run) => [run.origin, run.source].filter(Boolean).join(": "), "text wider"],
      ["Version", (run) => run.software_version],
    ], quietly);
  }
}
