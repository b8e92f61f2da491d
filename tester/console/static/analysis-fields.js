// The fields of an analysis's form, as the server describes them.

import { html } from "./dom.js";

function textInput({ name, label, hint }, value, more = {}) {
  const input = html("input", { name, placeholder: hint, list: `choices-${name}`, "aria-label": label, ...more });
  input.value = value ?? "";
  return input;
}

/** A flag that may repeat. There is always one empty place for a further value. */
function listInput(field, values) {
  const places = html("span", { class: "several" });
  const another = () => textInput(field, "", places.children.length ? { placeholder: "Another", "aria-label": `Another ${field.label}` } : {});
  places.append(...values.map((value) => textInput(field, value)));
  places.append(another());
  places.addEventListener("input", () => places.lastChild.value && places.append(another()));
  return places;
}

function documentInput({ name, hint }, [text]) {
  const area = html("textarea", { name, placeholder: hint, rows: text ? 14 : 2, spellcheck: "false" });
  area.value = text ?? "";
  return area;
}

function choiceInput({ name, choices }, [value]) {
  const options = ["", ...choices].map((each) => html("option", { value: each }, each || "Default"));
  return Object.assign(html("select", { name }, options), { value: value ?? "" });
}

/** `given` is URLSearchParams. */
export function fieldFor(field, given) {
  const values = given.getAll(field.name);
  if (field.kind === "switch") {
    const box = html("input", { type: "checkbox", name: field.name, value: "true" });
    return html("label", { class: "inline whole" }, Object.assign(box, { checked: values.length > 0 }), field.label);
  }
  if (field.kind === "document") return html("label", { class: "whole" }, field.label, documentInput(field, values));
  if (field.kind === "list") return html("label", {}, field.label, listInput(field, values));
  return html("label", {}, field.label, field.choices.length ? choiceInput(field, values) : textInput(field, values[0]));
}

export const gridOf = (fields, given) => html("div", { class: "grid" }, fields.map((field) => fieldFor(field, given)));

/** It is open if any of its fields is in use, so that nothing that counts is hidden. */
export function foldOf(heading, fields, given) {
  const open = fields.some(({ name }) => given.has(name)) ? "" : null;
  return html("details", { open }, html("summary", {}, heading), gridOf(fields, given));
}

/** The request's body, from what the address holds. */
export function bodyOf(fields, given) {
  const value = ({ name, kind }) => (kind === "switch" ? true : kind === "list" ? given.getAll(name) : given.get(name));
  return Object.fromEntries(fields.filter(({ name }) => given.has(name)).map((field) => [field.name, value(field)]));
}
