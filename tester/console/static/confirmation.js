// Shows what a correction will change, and under whose name, before it is made.
import { html, whileBusy } from "./dom.js";

export class Confirmation {
  element = html("div", { class: "confirmation", role: "group", "aria-label": "Preview", hidden: "" });

  /** A failure of `work` is shown in `problem`. */
  ask([what, effect], who, problem, work) {
    // The second half of a double click must not confirm what nobody has read.
    const confirm = (event) =>
      event.detail < 2 && whileBusy(event.target, problem, () => work().finally(() => this.close()));
    this.element.replaceChildren(
      html("div", {}, html("p", {}, what), html("strong", {}, effect), html("p", {}, `Signed by ${who}.`)),
      html("button", { type: "button", class: "primary", onclick: confirm }, "Confirm"),
      html("button", { type: "button", onclick: () => this.close() }, "Cancel"),
    );
    this.element.hidden = false;
    this.element.scrollIntoView({ block: "nearest" });
  }

  close() {
    this.element.hidden = true;
    this.element.replaceChildren();
  }
}
