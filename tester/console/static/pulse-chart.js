// A load pulse against its target: the one under way, or a stored trace.

import { linearAxis } from "./plot.js";
import { inUnit, stress, unit } from "./words.js";

const USUAL_LAG_S = 0.12;
const SETTLING_S = 0.55;

/** The load follows the air a little late. The target is drawn as late, so that the slopes can be compared. */
function lagS(points, recipe, idle) {
  const risen = points.find(([, mpa]) => mpa > idle + 0.25 * (recipe.peak_mpa - idle));
  return risen ? risen[0] - (risen[1] - idle) / recipe.rate_mpa_s : USUAL_LAG_S;
}

/** `breakMpa` labels the trace's highest point; or after a hold, the point where the load falls. */
export function drawPulse(plot, points, recipe, breakMpa = null) {
  const peak = recipe.peak_mpa;
  const idle = recipe.idle_stress_mpa ?? points[0][1];
  const riseS = (peak - idle) / recipe.rate_mpa_s;
  const ramps = [
    [0, idle],
    [riseS, peak],
    [riseS + recipe.hold_s, peak],
    [2 * riseS + recipe.hold_s, idle],
  ];
  const lateS = lagS(points, recipe, idle);
  const endS = Math.max(ramps.at(-1)[0] + SETTLING_S, points.at(-1)?.[0] ?? 0);
  const highest = points.reduce((best, point) => (point[1] > best[1] ? point : best), [0, 0]);
  const top = 1.12 * Math.max(peak, highest[1]);
  const shown = (line) => line.map(([seconds, mpa]) => [seconds, inUnit(mpa)]);
  const last = (recipe.hold_s && points.findLast(([, mpa]) => mpa > 0.9 * highest[1])) || highest;
  const marked = breakMpa == null ? [] : shown([[last[0], breakMpa]]);

  const summary = `A pulse to ${stress(highest[1])}, against a target of ${stress(peak)}`;
  plot.draw(summary, linearAxis(0, endS, "s"), linearAxis(0, inUnit(top), unit()), (pen) => [
    pen.path(
      "target",
      shown([
        [0, peak],
        [endS, peak],
      ]),
    ),
    pen.path("target", shown(ramps.map(([seconds, mpa]) => [seconds + lateS, mpa]))),
    pen.path("line", shown(points)),
    pen.dots("break", marked, 5),
    ...marked.map((point) => pen.callout(point, stress(breakMpa))),
  ]);
}
