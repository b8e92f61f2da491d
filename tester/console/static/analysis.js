// The Analysis page. Its address holds the whole question, so it can be reloaded or sent.

import { AnswerView } from "./analysis-answer.js";
import { bodyOf, foldOf, gridOf } from "./analysis-fields.js";
import { follow, get, upload } from "./api.js";
import { listChoices } from "./choices.js";
import { byId, html, setText, showProblem } from "./dom.js";
import { ownName } from "./operator.js";

const IMPORT = "import";
/** In a choice about a file, a value that only the user knows is a word in capitals. */
const TO_BE_TYPED = /(^|=)(UNIT|NAME|HEADING|DIAMETER)$/;
/** They stay as they are from one analysis to the next, where the next has them. */
const CARRIED = ["n", "b", "fatigue"];

export class AnalysisPage {
  #form = byId("question");
  #view = new AnswerView(byId("answer"));
  #offer = null;
  #analysis = null;
  #file = null;
  #address = null;
  #running = null;

  constructor() {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#ask();
    });
    this.#form.addEventListener("input", () => byId("answer").classList.add("outdated"));
    byId("cancel").addEventListener("click", () => {
      this.#running?.abort();
      byId("ask").focus();
    });
    byId("use-store").addEventListener("click", () => this.#use(null));
    byId("choose-file").addEventListener("click", () => byId("file").click());
    byId("file").addEventListener("change", ({ target }) => this.#take(target.files[0]).then(() => (target.value = "")));
    addEventListener("dragover", (event) => !byId("analysis").hidden && event.preventDefault());
    addEventListener("drop", (event) => {
      if (byId("analysis").hidden || !event.dataTransfer.files.length) return;
      event.preventDefault();
      this.#take(event.dataTransfer.files[0]);
    });
  }

  /** `given` is the address's query. An import is never begun by an address. */
  async open(given) {
    this.#offer ??= await get("analysis");
    listChoices().catch(() => {});
    if (this.#analysis && (!given.size || String(given) === this.#address)) return this.#setAddress(this.#address, "replaceState");
    this.#file = given.get("file");
    this.#build(given.get("ask"), given);
    if (given.has("ask") && this.#analysis.name !== IMPORT) await this.#ask();
  }

  get #fields() {
    const { name, asks, more } = this.#analysis;
    const chooses = name === IMPORT ? [] : this.#offer.which_tests;
    return [...chooses, ...this.#offer.reading, ...asks, ...Object.values(more).flat()];
  }

  #typed() {
    return new URLSearchParams([...new FormData(this.#form)].filter(([, value]) => value.trim()));
  }

  #build(name, given) {
    this.#running?.abort();
    const offered = this.#offer.analyses.filter((each) => this.#file || each.name !== IMPORT);
    const analysis = (this.#analysis = offered.find((each) => each.name === name) ?? offered[0]);
    const button = (each) =>
      html("button", { type: "button", "aria-pressed": each === analysis, onclick: () => this.#turnTo(each) }, each.title);
    byId("analyses").replaceChildren(...offered.map(button));
    setText(byId("source"), this.#file ? this.#file.split("/").at(-1) : "The store");
    byId("use-store").hidden = !this.#file;
    const { which_tests: chooses, reading } = this.#offer;
    const ofTheData = [
      analysis.name !== IMPORT && (this.#file ? foldOf("Which tests", chooses, given) : gridOf(chooses, given)),
      foldOf(this.#file ? "How to read the file" : "For tests with no gauge length", this.#file ? reading : reading.slice(0, 1), given),
    ];
    byId("data-fields").replaceChildren(...ofTheData.filter(Boolean));
    setText(byId("about"), analysis.about);
    const folds = Object.entries(analysis.more).map(([heading, fields]) => foldOf(heading, fields, given));
    byId("asks").replaceChildren(gridOf(analysis.asks, given), ...folds);
    setText(byId("ask"), analysis.name === IMPORT ? "Import the file" : "Answer");
    this.#view.labels = Object.fromEntries(this.#fields.map((field) => [field.name, field.label]));
    this.#view.clear();
  }

  /** The choice of data stays. An import's lot and tags are no choice of tests, so they do not. */
  #turnTo(analysis, { set = {}, keep = true } = {}) {
    const { which_tests: chooses, reading } = this.#offer;
    const choosing = ![analysis.name, this.#analysis.name].includes(IMPORT);
    const stays = [...CARRIED, ...(keep ? [...reading, ...(choosing ? chooses : [])] : []).map((each) => each.name)];
    const predicts = "n" in analysis.defaults && "n" in this.#analysis.defaults;
    const kept = [...this.#typed()].filter(([name]) => stays.includes(name) && (predicts || !CARRIED.includes(name)));
    const given = new URLSearchParams([...kept, ...Object.entries(set)]);
    for (const [name, values] of Object.entries(analysis.defaults)) {
      if (given.has(name) || (name === "n" && given.has("fatigue"))) continue;
      for (const value of [values].flat()) given.append(name, value);
    }
    this.#build(analysis.name, given);
    byId("analyses").querySelector("[aria-pressed=true]").focus();
  }

  #use(file, analysis = this.#analysis, set = {}) {
    this.#file = file;
    this.#turnTo(analysis, { set, keep: false });
  }

  async #take(file) {
    if (!file) return;
    try {
      const most = this.#offer.largest_upload;
      if (file.size > most) throw new Error(`${file.name} is larger than ${most / 1e6} MB. Use a terminal for it.`);
      this.#showStage("Sending the file");
      this.#use((await upload("analysis/files", file)).file);
      await this.#ask(this.#analysis.name === IMPORT ? { "dry-run": true } : {});
    } catch (error) {
      this.#showStage(null);
      this.#view.showProblem({ detail: error.message });
    }
  }

  async #ask(more = {}) {
    this.#running?.abort();
    const running = (this.#running = new AbortController());
    const [{ name }, given, file] = [this.#analysis, this.#typed(), this.#file];
    const address = new URLSearchParams([["ask", name], ...(file ? [["file", file]] : []), ...given]);
    this.#setAddress(String(address), String(address) === this.#address ? "replaceState" : "pushState");
    const body = { ...bodyOf(this.#fields, given), file, ...more };
    if (body.replace) body.who ??= ownName();
    let json = null;
    showProblem(null);
    this.#view.clear();
    byId("answer").classList.remove("outdated");
    this.#showStage("Starting");
    try {
      for await (const news of follow(`analysis/${name}`, body, running.signal)) {
        json = news.json ?? json;
        if (news.stage) this.#showStage(news.stage);
        if (news.problem) this.#view.showProblem(news.problem, (inputs) => this.#choose(inputs, more));
        if (news.answer) this.#showAnswer(name, news.answer, json);
        if (news.page) this.#view.showPicture(name, news.picture, news.page);
        if (news.problem || news.answer) byId("answer-card").scrollIntoView({ block: "nearest" });
      }
    } catch (error) {
      if (!running.signal.aborted) this.#view.showProblem({ detail: error.message });
    }
    if (this.#running === running) this.#showStage(null);
  }

  #showAnswer(name, answer, json) {
    this.#view.showAnswer(name, answer);
    if (name === IMPORT) listChoices().catch(() => {});
    if (name !== "fatigue") return;
    const next = this.#offer.analyses.find((each) => "n" in each.defaults);
    this.#view.addButton("Use this fit in predictions", () => this.#use(null, next, { fatigue: JSON.stringify(json) }));
  }

  #choose(inputs, more) {
    const given = this.#typed();
    for (const { name, value } of inputs) {
      const isList = this.#fields.find((each) => each.name === name)?.kind === "list";
      given[isList ? "append" : "set"](name, value ?? "true");
    }
    this.#build(this.#analysis.name, given);
    const open = inputs.find(({ value }) => TO_BE_TYPED.test(value ?? ""));
    if (!open) return this.#ask(more);
    const field = [...this.#form.elements].find((each) => each.name === open.name && each.value === open.value);
    field?.focus();
    field?.setSelectionRange?.(open.value.indexOf("=") + 1, open.value.length);
  }

  #setAddress(query, how) {
    if (query == null) return;
    this.#address = query;
    const here = location.hash === `#analysis?${query}`;
    history[here ? "replaceState" : how](null, "", `#analysis?${query}`);
  }

  #showStage(stage) {
    byId("working").hidden = !stage;
    setText(byId("stage"), stage ?? "");
  }
}
