// The live page: it follows the status, and fetches the pulse and the charts when they have changed.

import { get } from "./api.js";
import { byId, setText, showProblem } from "./dom.js";
import { showChecks, showFigures } from "./figures.js";
import { Plot } from "./plot.js";
import { drawPulse } from "./pulse-chart.js";
import { BreakMap, RunChart, WeibullPlot } from "./reel-charts.js";
import { TestView } from "./test-view.js";
import { stress } from "./words.js";

const REFRESH_MS = 5000;

/** Keeps one answer of the server fresh, with one request at a time and a rest between them. */
class Feed {
  #busy = false;
  #fetched = { at: -Infinity };

  constructor(path, restMs, onNews) {
    Object.assign(this, { path, restMs, onNews, value: null, reel: null });
  }

  async follow(reel, revision) {
    if (reel !== this.reel) {
      Object.assign(this, { reel, value: null });
      this.#fetched = { at: -Infinity };
      this.onNews();
    }
    const ageMs = performance.now() - this.#fetched.at;
    if (!reel || this.#busy || ageMs < (revision === this.#fetched.revision ? REFRESH_MS : this.restMs))
      return;
    this.#busy = true;
    // What cannot be fetched is taken down, so that it never passes for live.
    const value = await get(this.path, { reel }).catch(
      (error) => (error.status && showProblem(error.message), null),
    );
    this.#busy = false;
    if (reel !== this.reel) return;
    this.#fetched = { at: performance.now(), revision };
    this.value = value;
    this.onNews();
  }
}

export class LivePage {
  #status = null;
  #reviewed = null;

  constructor(station, openTest) {
    this.station = station;
    this.pulsePlot = new Plot(byId("pulse"));
    this.review = new TestView(byId("review"), station.flaw_labels);
    this.map = new BreakMap(byId("map-card"), (number) => openTest(this.charts.reel, number));
    this.weibullPlot = new WeibullPlot(byId("weibull-card"));
    this.runCharts = [
      new RunChart(byId("peak-card"), "Peak", {
        target: "peak_mpa",
        series: [["stress_mpa", "dot"]],
        least: 0.005,
        key: "",
      }),
      new RunChart(byId("rate-card"), "Rate", {
        target: "rate_mpa_s",
        series: [
          ["unload_rate_mpa_s", "hollow"],
          ["load_rate_mpa_s", "dot"],
        ],
        suffix: "/s",
        least: 0.02,
        key: "● loading \u2003○ unloading \u2003",
      }),
    ];
    this.pulse = new Feed("pulse", 0, () => this.#drawPulse());
    this.charts = new Feed("charts/reel", 700, () => {
      this.#drawCharts();
      this.review.refresh();
    });
    this.weibull = new Feed("charts/weibull", 2000, () => this.weibullPlot.show(this.weibull.value));
    this.redraw();
  }

  /** `status` is null while nothing is known. */
  show(status) {
    showFigures(status, this.charts.value?.reel, this.station.speed);
    showChecks(status);
    byId("jog").elements[0].disabled = !status?.allowed.includes("jog");
    setText(byId("jog-note"), status?.notice ?? "");
    if (!status || document.hidden || byId("live").hidden) return;
    this.#status = status;
    this.pulse.follow(status.reel, status.pulse_revision);
    this.charts.follow(status.reel, status.record_revision);
    this.weibull.follow(status.reel, status.record_revision);
    this.#offerReview(status);
  }

  redraw() {
    this.#drawPulse();
    this.#drawCharts();
    this.weibullPlot.show(this.weibull.value);
    this.review.show();
  }

  #drawPulse() {
    const own = this.#status?.recipe;
    const recipe = own && { ...own, peak_mpa: this.#status.peak_mpa ?? own.peak_mpa, rate_mpa_s: this.#status.rate_mpa_s ?? own.rate_mpa_s };
    setText(byId("pulse-note"), recipe ? `━ measured \u2003╌ target ${stress(recipe.peak_mpa)}` : "");
    if (recipe) drawPulse(this.pulsePlot, this.pulse.value?.points ?? [], recipe);
    else this.pulsePlot.say("No pulse yet");
  }

  #drawCharts() {
    const status = this.#status;
    this.map.show(this.charts.value, status ? Math.max(status.target_m - status.tested_m, 0) : 0);
    for (const chart of this.runCharts) chart.show(this.charts.value);
  }

  /** While the rig rests after a length that parted, that test takes the place of the live pulse. */
  async #offerReview(status) {
    const resting = ["rethread", "jogging", "ended"].includes(status.state) && status.tests > 0;
    const wanted = resting ? `${status.tests} ${status.reel}` : null;
    if (wanted === this.#reviewed) return;
    this.#reviewed = wanted;
    this.review.close();
    this.#placeReview(false);
    try {
      if (wanted && (await this.review.open(status.reel, status.tests)))
        this.#placeReview(this.review.test.fiber_lost);
    } catch (error) {
      if (!error.status) this.#reviewed = null; // The connection failed: try again.
    }
  }

  #placeReview(shown) {
    byId("review").hidden = !shown;
    byId("pulse-card").hidden = shown;
  }
}
