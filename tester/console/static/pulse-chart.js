// A load pulse against its target: the one under way, or a stored trace.

import { linearAxis } from "./plot.js";
import { inUnit, stress, unit } from "./words.js";

const SETTLING_S = 0.4;

/** `breakMpa` marks the trace where it came nearest to that stress, before its fall. */
export function drawPulse(plot, points, recipe, breakMpa = null) {
  const peak = recipe.peak_mpa;
  const idle = recipe.idle_stress_mpa ?? points[0][1];
  const riseS = (peak - idle) / recipe.rate_mpa_s;
  const target = [[0, idle], [riseS, peak], [riseS + recipe.hold_s, peak], [2 * riseS + recipe.hold_s, idle]];
  const endS = Math.max(target.at(-1)[0] + SETTLING_S, points.at(-1)?.[0] ?? 0);
  const highest = points.reduce((best, point) => (point[1] > best[1] ? point : best), [0, 0]);
  const top = 1.12 * Math.max(peak, highest[1]);
  const shown = (line) => line.map(([seconds, mpa]) => [seconds, inUnit(mpa)]);
  const marked = breakMpa == null ? [] : shown([[highest[0], breakMpa]]);

  const summary = `A pulse to ${stress(highest[1])}, against a target of ${stress(peak)}`;
  plot.draw(summary, linearAxis(0, endS, "s"), linearAxis(0, inUnit(top), unit()), (pen) => [
    pen.path("target", shown(target)),
    pen.path("line", shown(points)),
    pen.dots("break", marked, 5),
    ...marked.map((point) => pen.callout(point, stress(breakMpa))),
  ]);
}
