// Shows what the server made of a question. All of its figures and words are the server's.

import { html } from "./dom.js";
import { saveBlob } from "./downloads.js";
import { worded } from "./words.js";

const BYTE_ORDER_MARK = "\ufeff";

const fold = (heading, children, open) =>
  html("details", { open: open ? "" : null }, html("summary", {}, heading), children);

export class AnswerView {
  #tools = html("div", { class: "fields" });
  #picture = html("div");

  constructor(place) {
    this.place = place;
    /** The present form's labels, by the names of its fields. */
    this.labels = {};
  }

  clear() {
    this.place.replaceChildren();
  }

  showAnswer(name, { blocks, warnings, reading, details, csv, command, python, documents }) {
    this.#picture.replaceChildren();
    this.#tools.replaceChildren();
    if (csv) this.#offer("table", `${name}.csv`, BYTE_ORDER_MARK + csv);
    const files = Object.entries(documents ?? {}).map(([file, text]) => this.#saver(`Download ${file}`, file, text));
    const parts = [
      html("div", { class: "short" }, blocks.map((block) => this.#block(block))),
      warnings.map((parts) => html("p", { class: "warning" }, "⚠ ", worded(parts, this.labels))),
      this.#picture,
      reading && fold("How the file was read", html("pre", {}, reading), true),
      details?.length > 0 && fold("Details", details.map((block) => this.#block(block))),
      command && fold("Repeat it in a terminal or in Python", [html("pre", {}, command), html("pre", {}, python), ...files]),
      this.#tools,
    ];
    this.place.replaceChildren(html("div", { class: "answer" }, parts.flat()));
  }

  showPicture(name, picture, page) {
    this.#offer("page", `${name}.html`, page);
    if (!picture) return;
    this.#picture.append(html("img", { src: `data:image/png;base64,${picture}`, alt: "The plot of this answer" }));
    this.#offer("picture", `${name}.png`, Uint8Array.from(atob(picture), (each) => each.charCodeAt(0)));
  }

  addButton(text, onclick) {
    this.#tools.append(html("button", { type: "button", onclick }, text));
  }

  /** A question about a file has a button for each meaning. `choose` gets that meaning's inputs. */
  showProblem({ detail, detail_parts: parts, question, choices = [] }, choose) {
    const told = html("p", { class: "problem", role: "alert" }, parts ? worded(question ?? parts, this.labels) : detail);
    const buttons = choices.map(({ when, inputs }) =>
      html("button", { type: "button", class: "choice", onclick: () => choose(inputs) }, when, html("span", { class: "note" }, inputs.map((each) => this.#input(each)).join("; "))),
    );
    this.place.replaceChildren(html("div", { class: "answer" }, told, buttons));
  }

  #input({ name, value }) {
    return [this.labels[name] ?? name, value].filter(Boolean).join(": ");
  }

  #block(block) {
    if (Array.isArray(block)) return html("p", {}, worded(block, this.labels));
    const row = (cells, place) => html("tr", {}, cells.map((cell) => html(block.numbers && !place ? "th" : "td", {}, cell)));
    const table = html("table", { class: block.numbers ? "numbers" : "statements" }, block.rows.map(row));
    return html("div", { class: "sideways" }, table);
  }

  #saver(text, file, content) {
    return html("button", { type: "button", onclick: () => saveBlob(new Blob([content]), file) }, text);
  }

  #offer(what, file, content) {
    this.#tools.prepend(this.#saver(`Download the ${what}`, file, content));
  }
}
