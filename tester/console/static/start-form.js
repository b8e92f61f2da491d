// The form that starts a run. Only its button does so, and it keeps what was typed until the run has begun.
// A reel's name in it is shared: the server then turns Continue off on every console.
import { askToNotify } from "./alerts.js";
import { get } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { ownName } from "./operator.js";
import { preferences, remember } from "./preferences.js";
import { pulse, roundKm } from "./words.js";

const OF_ONE_REEL = ["reel", "lot", "fiber_type", "proof_stress", "tags", "coating_share", "recipe"];

/** The rig takes an order first, and may find only then that it cannot begin, or has nothing to do. */
function hasBegun(status, taken) {
  if (status.state !== "ended") return !["starting", "waiting-for-store"].includes(status.state);
  return status.ending === "finished" ? status.tests > taken.tests : status.fault !== "could-not-begin";
}

export class StartForm {
  #form = byId("start");
  #field = (name) => this.#form.elements.namedItem(name);
  #taken = null;
  #status = null;
  #recipes = [];
  #needsShare = false;
  /** The reel in the form, with the recipe that it keeps, if the record knows it. */
  #known = null;
  #shared = null;

  constructor(start, changeReel, onTyping) {
    this.#field("length").value = preferences.length;
    this.#field("reel").addEventListener("change", () => {
      if (this.typedReel) changeReel(this.typedReel);
      this.#lookUp();
    });
    this.#field("reel").addEventListener("input", onTyping);
    byId("start-button").addEventListener("click", async (event) => {
      if (event.detail > 1 || !this.#form.reportValidity()) return;
      askToNotify();
      const given = [...new FormData(this.#form)].filter(([, value]) => value !== "");
      const request = Object.fromEntries(given);
      this.#taken = await start({ ...request, operator: ownName() || null });
      if (this.#taken) remember({ length: request.length });
    });
  }

  /** The name that stands in the form, if the form is on offer and the name is not the last run's. */
  get otherReel() {
    return this.typedReel === this.#status?.reel ? "" : this.typedReel;
  }

  get typedReel() {
    return this.#form.hidden ? "" : this.#field("reel").value.trim();
  }

  offer({ recipes, kind }) {
    this.#recipes = recipes;
    this.#needsShare = kind === "real" && recipes[0].coating_share == null;
    this.#showChoices();
  }

  show(status) {
    byId("start-button").disabled = !status;
    // The form outlasts a lapse of the connection, or a name being scanned would lose characters.
    if (!status) return;
    this.#status = status;
    if (this.#taken) this.#follow(status);
    const wasHidden = this.#form.hidden;
    this.#form.hidden = !status.allowed.includes("start");
    const nextReelIsDue = !this.#form.hidden && !status.allowed.includes("continue");
    const isAskedFor = this.#shared !== status.next_reel && status.next_reel === "";
    if (this.#shared !== status.next_reel && !this.#form.hidden) this.#share(status.next_reel);
    const isTyping = document.activeElement.matches("input, select");
    if ((wasHidden || isAskedFor) && nextReelIsDue && !isTyping) this.#field("reel").focus({ preventScroll: true });
  }

  /** To go on with a reel, as far as a stored run was to go. */
  fill(run) {
    this.#clear();
    if (run.settings.length_m) this.#field("length").value = `${run.settings.length_m / 1000} km`;
    this.#field("reel").value = run.reel;
    this.#lookUp();
  }

  /** The next reel as this console or another named it, or null once the change is over. */
  #share(name) {
    const before = this.#shared;
    this.#shared = name;
    if (name && name !== this.typedReel) {
      this.#field("reel").value = name;
      this.#lookUp();
    } else if (!name && !this.#taken && before === this.typedReel) this.#clear();
  }

  /** The next reel must not inherit this one's details unnoticed. */
  #follow(status) {
    const begun = hasBegun(status, this.#taken);
    if (begun) this.#clear();
    if (begun || status.state === "ended") [this.#taken, this.#shared] = [null, null];
  }

  #clear() {
    for (const name of OF_ONE_REEL) this.#field(name).value = "";
    this.#field("turned").checked = false;
    this.#known = null;
    this.#showChoices();
  }

  async #lookUp() {
    const name = this.#field("reel").value.trim();
    const picked = this.#field("recipe").value;
    const asked = name && Promise.all([get("reels", { name }), get("recipe", { reel: name })]);
    const [[reel], recipe] = (await Promise.resolve(asked).catch(() => null)) || [[]];
    if (name !== this.#field("reel").value.trim()) return;
    this.#known = reel ? { ...reel, recipe } : null;
    // A recipe that was picked before the reel was named was not meant as a change to its own.
    if (recipe && picked === this.#field("recipe").value) this.#field("recipe").value = "";
    this.#showChoices();
  }

  /** The first choice sends no recipe, so a known reel keeps its own even before this page knows of it. */
  #showChoices() {
    const [own, [usual]] = [this.#known?.recipe, this.#recipes];
    if (!usual) return;
    const select = this.#field("recipe");
    const chosen = select.value;
    select.replaceChildren(
      html("option", { value: "" }, own ? `Keep its recipe: ${pulse(own)}` : `Usual: ${pulse(usual)}`),
      ...this.#recipes.map((each) => html("option", { value: each.name }, `${each.name}: ${pulse(each)}`)),
    );
    select.value = chosen;
    const share = this.#field("coating_share");
    share.required = this.#needsShare && !own;
    share.placeholder = share.required ? "0 if bare" : String((own ?? usual).coating_share ?? 0);
    const known = this.#known;
    const told = known && `${known.name} has ${roundKm(known.tested_m)} km tested. Testing goes on from there.`;
    setText(byId("known"), told ?? "");
  }
}
