// The live page's figures, interlocks and instruments. With no status, each shows as unknown.

import { byId, html, setAttribute, setChildren, setText } from "./dom.js";
import * as words from "./words.js";

const NAME_END = 8;
const INTERLOCKS = [
  ["Door", (panel) => panel.door_closed, "closed", "OPEN"],
  ["Emergency stop", (panel) => !panel.emergency_stop, "clear", "PRESSED"],
  ["Fiber at payout", (panel) => panel.fiber_at_payout, "present", "NONE"],
  ["Fiber in gauge", (panel) => panel.fiber_in_gauge, "present", "NONE"],
];
const INSTRUMENTS = {
  payout: "Payout",
  takeup: "Take-up",
  slide: "Slide",
  load_cell: "Load cell",
  panel: "Panel",
  climate: "Climate",
};

/** A name that does not fit loses its middle, since its end holds the spool's number. */
function showReelName(name) {
  const letters = [...name];
  const parts = [letters.slice(0, -NAME_END), letters.slice(-NAME_END)];
  setChildren(byId("reel"), parts.map((part) => html("span", {}, part.join(""))));
  setAttribute(byId("reel"), "title", name);
}

/** `reel` is the store's tally, which has more than the run's own counts. */
export function showFigures(status, reel, speed) {
  const run = status?.reel ? status : null;
  const tally = run && reel?.name === run.reel ? reel : null;
  const leftS = run?.seconds_left == null ? null : run.seconds_left / speed;
  const doubtful = Object.entries({ suspended: "cut short", void: "no result" })
    .filter(([kind]) => tally?.[kind])
    .map(([kind, meaning]) => `${tally[kind]} ${kind} (${meaning})`);
  const moving = run?.state === "indexing" || run?.state === "loading";
  const texts = {
    "recipe-used": run?.recipe ? `${run.recipe.name}: ${words.pulse(run.recipe)}` : "",
    breaks: run ? words.count(run.breaks) : words.UNKNOWN,
    weakest: tally?.weakest_break_mpa ? `weakest ${words.stress(tally.weakest_break_mpa)}` : "",
    tests: run ? words.count(run.tests) : words.UNKNOWN,
    doubtful: doubtful.join(", "),
    left: leftS == null ? words.UNKNOWN : words.duration(leftS),
    finish:
      leftS != null && moving
        ? `until about ${words.instant(Date.now() + 1000 * leftS).slice(leftS > 43_200 ? 0 : 11, 16)}`
        : "",
  };
  for (const [id, text] of Object.entries(texts)) setText(byId(id), text);
  showReelName(run?.reel ?? words.UNKNOWN);
  const of = run && html("small", {}, ` of ${words.roundKm(run.target_m)} km`);
  setChildren(byId("tested"), run ? words.km(run.tested_m) : words.UNKNOWN, of);
  setAttribute(byId("progress"), "value", run ? run.tested_m / run.target_m : 0);
}

/** `good` is null where nothing is known. */
function check(good, name, detail, more = detail) {
  const [kind, sign] = good == null ? ["", "–"] : good ? ["good", "✓"] : ["bad", "✕"];
  const parts = [
    html("span", { "aria-hidden": true }, sign),
    html("span", {}, name),
    html("span", { title: more }, detail),
  ];
  return html("li", { class: kind }, parts);
}

export function showChecks(status) {
  const panel = status?.panel;
  const isOpen = panel && !["idle", "ended"].includes(status.state);
  const interlock = ([name, isGood, good, bad]) =>
    panel ? check(isGood(panel), name, isGood(panel) ? good : bad) : check(null, name, "unknown");
  const instrument = ([role, name]) => {
    const identity = isOpen && status.instruments[role];
    if (identity)
      return check(
        true,
        name,
        identity.model,
        Object.values(identity).join(" "),
      );
    return role === "climate" ? null : check(null, name, status ? "idle" : "unknown");
  };
  const connected = status?.broker_connected;
  const broker = connected != null && check(connected, "MQTT", connected ? "connected" : "NO BROKER");
  setChildren(byId("interlocks"), INTERLOCKS.map(interlock));
  setText(byId("interlock-note"), status?.panel_notice ?? "");
  setChildren(byId("instruments"), Object.entries(INSTRUMENTS).map(instrument), broker);
}
