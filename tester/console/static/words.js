// Figures as text, in the operator's unit.

import { preferences } from "./preferences.js";

const MPA_PER_KPSI = 6.894757;
export const UNKNOWN = "—";

export const unit = () => preferences.unit;
export const inUnit = (mpa) => (unit() === "kpsi" ? mpa / MPA_PER_KPSI : mpa);
export const bare = (mpa) => (mpa == null ? "" : inUnit(mpa).toFixed(unit() === "kpsi" ? 1 : 0));
export const stress = (mpa) => `${bare(mpa)} ${unit()}`;
export const count = (number) => number.toLocaleString("en-US");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const figure = (value, digits = 3) => String(Number(value.toPrecision(digits)));
export const km = (metres) => (metres == null ? "" : (metres / 1000).toFixed(3));
export const roundKm = (metres) => String(Number(km(metres)));
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spaced = (name) => (name ?? "").replaceAll("-", " ");

/** Where this page does what a command does in a terminal. */
const PLACES = {
  calibrate: "on the Maintenance page",
  reread: "in History, under Correct",
  correct: "in History, under Correct",
};
/** The fields and buttons of this page that stand for an input. Any other is named as it is. */
const FIELDS = {
  turned: "Turned end for end",
  jog: "Jog",
  to: "Other reel",
  who: "Operator",
  name: "Operator",
  tag: "Tags",
  "merge-into": "Merge it into another",
  "move-to": "Move tests to another reel",
  first: "First test",
  last: "Last test",
  "coating-share": "Coating share",
};
const BUTTONS = { ready: "Continue" };

const fieldOf = ({ name }, labels) => `“${labels[name] ?? capital(spaced(name))}”`;

function remedy({ phrase, command, inputs }, labels) {
  if (command) return command in PLACES ? `${phrase} ${PLACES[command]}` : phrase;
  const fields = inputs.filter(({ name }) => name in labels).map((each) => fieldOf(each, labels));
  return fields.length ? `${phrase} with ${fields.join(" and ")}` : phrase;
}

const PARTS = {
  stress: ({ mpa, per_second: perSecond }) =>
    `${Math.abs(mpa) < 100 ? `${figure(inUnit(mpa))} ${unit()}` : stress(mpa)}${perSecond ? "/s" : ""}`,
  input: fieldOf,
  remedy,
  button: ({ name }) => BUTTONS[name] ?? name,
  configkey: ({ words }) => words,
};

/** A message from its parts: stresses in the operator's unit, and remedies as this page's buttons. */
export const worded = (parts, labels = FIELDS) =>
  parts.map((part) => (typeof part === "string" ? part : PARTS[part.kind](part, labels))).join("");

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59) return `${Math.ceil(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${(minutes / 1440).toFixed(1)} days`;
}

/** In this browser's time zone. */
export function instant(when) {
  if (when == null) return "";
  const date = new Date(when);
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

export const minute = (when) => instant(when).slice(0, 16);

export function pulse(recipe) {
  if (recipe.peak_mpa == null || recipe.rate_mpa_s == null) return "";
  const hold = recipe.hold_s ? `, held ${figure(recipe.hold_s)} s` : "";
  const range = (list, one, per = "") =>
    list?.length > 1
      ? `${stress(Math.min(...list))}${per} to ${stress(Math.max(...list))}${per}`
      : `${stress(list?.[0] ?? one)}${per}`;
  const rates = range(recipe.rates_mpa_s, recipe.rate_mpa_s, "/s");
  return `${range(recipe.peaks_mpa, recipe.peak_mpa)} at ${rates}${hold}`;
}

export function outcome(test) {
  const at = test.stress_mpa == null ? "" : ` at ${stress(test.stress_mpa)}`;
  return `${capital(test.outcome)}${at}${test.reason ? ` (${spaced(test.reason)})` : ""}`;
}
