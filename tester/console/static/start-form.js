// The form that starts a run.

import { askToNotify } from "./alerts.js";
import { get } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { preferences, remember } from "./preferences.js";
import { pulse, roundKm } from "./words.js";

export class StartForm {
  #form = byId("start");
  #field = (name) => this.#form.elements.namedItem(name);

  constructor(command) {
    this.#field("length").value = preferences.length;
    this.#field("reel").addEventListener("change", () => this.#tellIfKnown());
    // A scanner ends with Enter, and a scan must not set the rig in motion.
    for (const [name, next] of [
      ["reel", "length"],
      ["lot", "recipe"],
    ]) {
      this.#field(name).addEventListener("keydown", (event) => {
        if (event.key !== "Enter") return;
        event.preventDefault();
        this.#field(next).focus();
        this.#field(next).select?.();
      });
    }
    this.#form.addEventListener("submit", async (event) => {
      event.preventDefault();
      askToNotify();
      const request = Object.fromEntries(new FormData(this.#form));
      if (!(await command("start", request))) return;
      remember({ length: request.length });
      // The next reel must not inherit this one's details unnoticed.
      for (const name of ["reel", "lot", "fiber_type", "proof_stress"]) this.#field(name).value = "";
      setText(byId("known"), "");
    });
  }

  offer(recipes) {
    const chosen = this.#field("recipe").value;
    const option = (recipe) =>
      html(
        "option",
        { value: recipe.name, selected: recipe.name === chosen ? "" : null },
        `${recipe.name}: ${pulse(recipe)}`,
      );
    this.#field("recipe").replaceChildren(...recipes.map(option));
  }

  show(status) {
    const wasHidden = this.#form.hidden;
    this.#form.hidden = !status?.allowed.includes("start");
    const nextReelIsDue = !this.#form.hidden && !status.allowed.includes("continue");
    if (wasHidden && nextReelIsDue && document.activeElement === document.body)
      this.#field("reel").focus({ preventScroll: true });
  }

  /** As a stored run had them. */
  fill(run, recipes) {
    const same = recipes.find((recipe) =>
      ["peak_mpa", "rate_mpa_s", "hold_s"].every((key) => recipe[key] === run[key]),
    );
    this.#field("reel").value = run.reel;
    if (run.settings.length_m) this.#field("length").value = `${run.settings.length_m / 1000} km`;
    if (same) this.#field("recipe").value = same.name;
    this.#tellIfKnown();
  }

  async #tellIfKnown() {
    const name = this.#field("reel").value.trim();
    const [reel] = name ? await get("reels", { name }).catch(() => []) : [];
    if (!reel) return setText(byId("known"), "");
    const [run] = await get("runs", { reel: name, limit: 1 }).catch(() => []);
    const how = run && pulse(run) ? `, last to ${pulse(run)}` : "";
    setText(
      byId("known"),
      `${name} has ${roundKm(reel.tested_m)} km tested${how}. Testing goes on from there.`,
    );
  }
}
