// A reel's charts, each filling a card: the map of breaks, the Weibull plot, and the run charts.

import { html, setChildren, setText, svg } from "./dom.js";
import { Plot, linearAxis, logAxis } from "./plot.js";
import { counted, figure, inUnit, km, outcome, stress, unit, worded } from "./words.js";

const NO_DATA = "Nothing to show yet";
const SHAPES = { break: "M0 6L6 -5H-6Z", suspended: "M0 -6L6 0L0 6L-6 0Z", void: "M-4 -4L4 4M4 -4L-4 4" };

class Card {
  constructor(card, title, size = "") {
    const chart = html("div", { class: `chart ${size}`, "aria-label": title });
    this.note = html("span", { class: "note" });
    card.append(html("h2", {}, title, this.note), chart);
    this.plot = new Plot(chart);
  }

  say(message) {
    setText(this.note, "");
    this.plot.say(message);
  }
}

export class BreakMap extends Card {
  constructor(card, onPick) {
    super(card, "Breaks along the fiber");
    this.onPick = onPick;
  }

  /** `remainingM` leaves room for what is still to test. */
  show(charts, remainingM = 0) {
    if (!charts) return this.say(NO_DATA);
    const last = charts.recent.at(-1);
    if (!last) return this.say("No tests yet");
    const marks = charts.marks.filter((mark) => mark.position_m != null);
    if (last.position_m == null) return this.say("These tests have no positions");
    const { tests, passes } = charts.reel;
    const reachedM = Math.max(last.position_m + last.gauge_length_m, ...marks.map((mark) => mark.position_m));
    const top = inUnit(
      1.15 * Math.max(last.peak_mpa ?? last.stress_mpa ?? 1, ...marks.map((mark) => mark.stress_mpa)),
    );
    const some = charts.marks.length < tests - passes ? `The latest ${marks.length} only.  ` : "";
    setText(this.note, `${some}▼ break \u2003◇ suspended (cut short) \u2003× void (no result)`);
    const along = linearAxis(0, (1.005 * (reachedM + remainingM)) / 1000, "km");
    this.plot.draw(counted(charts.reel.breaks, "break"), along, linearAxis(0, top, unit()), (pen) => [
      pen.path("band", [
        [0, 0],
        [0, top],
        [reachedM / 1000, top],
        [reachedM / 1000, 0],
      ]),
      ...marks.map((mark) => this.#mark(pen, mark)),
    ]);
  }

  #mark(pen, mark) {
    const y = Math.min(pen.y(inUnit(mark.stress_mpa ?? 0)), pen.bottom - 6);
    const place = `translate(${pen.x(mark.position_m / 1000)} ${y})`;
    return svg(
      "g",
      { class: "mark", transform: place, onpointerup: () => this.onPick(mark.test) },
      svg("title", {}, `Test ${mark.test}, ${km(mark.position_m)} km: ${outcome(mark)} ${mark.mode ?? ""}`),
      mark.outcome === "break" && svg("path", { class: "stem", d: `M0 0V${pen.bottom - y}` }),
      svg("circle", { class: "reach", r: 12 }),
      svg("path", { class: mark.outcome, d: SHAPES[mark.outcome] }),
    );
  }
}

/** Heights are expected flaws, −ln(1 − F), on a log scale; ticks are round values of F. */
function probabilityAxis(low, high) {
  const probability = (flaws) => -Math.expm1(-flaws);
  const round = logAxis(probability(low), Math.min(probability(high), 0.95));
  return {
    ...logAxis(low, high, "%"),
    ticks: (most) => round.ticks(most).map((each) => -Math.log1p(-each)),
    text: (flaws) => figure(100 * probability(flaws)),
  };
}

export class WeibullPlot extends Card {
  constructor(card) {
    super(card, "Weibull plot", "tall");
    this.title = card.querySelector("h2").firstChild;
    this.caveats = html("div", { class: "note" });
    this.footnote = html("summary");
    this.foot = card.appendChild(
      html("details", { class: "caveats", hidden: "" }, this.footnote, this.caveats),
    );
  }

  show(chart) {
    this.#annotate(chart);
    this.title.data = chart?.study ? "Fatigue study" : "Weibull plot";
    if (!chart) return this.say(NO_DATA);
    if (chart.study) return this.#showStudy(chart);
    if (!chart.breaks.length)
      return this.say(chart.late_breaks ? "Every break came at the peak, so there is no fit yet" : "No breaks yet");
    const points = chart.breaks.map(([mpa, flaws]) => [inUnit(mpa), flaws]);
    const curve = (column) => chart.line.map((row) => [inUnit(row[0]), row[column]]);
    const strongest = Math.max(points.at(-1)[0], curve(1).at(-1)?.[0] ?? 0);
    const across = logAxis(0.88 * points[0][0], 1.06 * strongest, unit());
    const up = probabilityAxis(points[0][1] / 3, 3 * points.at(-1)[1]);
    const [low, high] = chart.shape_bounds ?? [];
    const fit = chart.shape
      ? `Slope m = ${figure(chart.shape)} (95 %: ${figure(low)} to ${high ? figure(high) : "∞"})`
      : "No fit yet";
    setText(this.note, fit);
    this.plot.draw(fit, across, up, (pen) => [
      pen.path("band", [...curve(2), ...curve(3).reverse()]),
      pen.path("line", curve(1)),
      ...points.map((point) => pen.dots("ring", [point], 3)),
    ]);
  }

  #showStudy(chart) {
    if (!chart.study_breaks.length) return this.say(chart.study);
    const isStatic = chart.study_kind === "static";
    const points = chart.study_breaks.map(([mpa, other]) => [inUnit(mpa), isStatic ? other : inUnit(other)]);
    const axis = (column, margin, name) => {
      const values = points.map((point) => point[column]);
      return logAxis(Math.min(...values) / margin, Math.max(...values) * margin, name);
    };
    setText(this.note, chart.study);
    this.plot.draw(chart.study, axis(0, 1.06, unit()), axis(1, 3, isStatic ? "s" : `${unit()}/s`), (pen) =>
      points.map((point) => pen.dots("ring", [point], 3)),
    );
  }

  #annotate(chart) {
    this.foot.hidden = !chart?.breaks.length && !chart?.notes.length;
    if (this.foot.hidden) return;
    const late = chart.late_breaks
      ? [`${counted(chart.late_breaks, "late break")}, at or after the peak: counted as surviving the ramp, and not drawn.`]
      : [];
    const method = "Points are median ranks. The line is the maximum-likelihood fit, with its 95 % bounds.";
    const what = chart.reference_length_m
      ? `Failure probability of ${figure(chart.reference_length_m)} m`
      : "No fit";
    setText(this.footnote, chart.notes.length ? `${what} · ${counted(chart.notes.length, "warning")}` : what);
    setChildren(
      this.caveats,
      [...chart.notes_parts.map((parts) => worded(parts)), ...late, ...(chart.study ? [] : [method])].map((note) => html("p", {}, note)),
    );
  }
}

export class RunChart extends Card {
  /** Each series is [its column, how it is drawn]. The axis spans at least `least` of the target each way. */
  constructor(card, title, { target, series, suffix = "", least, key }) {
    super(card, title);
    Object.assign(this, { target, series, suffix, least, key });
  }

  show(charts) {
    if (!charts) return this.say(NO_DATA);
    const passes = charts.recent.filter((test) => test.outcome === "pass");
    const points = (column) =>
      passes.filter((test) => test[column] != null).map((test) => [test.test, inUnit(test[column])]);
    const targets = points(this.target);
    if (!targets.length) return this.say("No passes yet");
    const values = [this.target, ...this.series.map(([column]) => column)]
      .flatMap(points)
      .map(([, value]) => value);
    const aim = targets.at(-1)[1];
    const [low, high] = [
      Math.min(aim * (1 - this.least), ...values),
      Math.max(aim * (1 + this.least), ...values),
    ];
    const first = targets[0][0] - 1;
    const across = linearAxis(first, Math.max(targets.at(-1)[0] + 1, first + 20), "test");
    const up = linearAxis(low - 0.08 * (high - low), high + 0.15 * (high - low), unit() + this.suffix);
    setText(this.note, `${this.key}╌ target ${stress(passes.at(-1)[this.target])}${this.suffix}`);
    this.plot.draw(
      `From ${figure(Math.min(...values), 4)} to ${figure(Math.max(...values), 4)}`,
      across,
      up,
      (pen) => [
        pen.path("target", targets),
        ...this.series.map(([column, kind]) => pen.dots(kind, points(column), 2)),
      ],
    );
  }
}
