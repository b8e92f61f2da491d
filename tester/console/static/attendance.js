// Whether someone is at the rig, the peak in force, and the chance of running until they are back.

import { get, post } from "./api.js";
import { byId, setText, whileBusy } from "./dom.js";
import { signature } from "./operator.js";
import * as words from "./words.js";

const REFRESH_MS = 2000;
const clock = (when) =>
  new Date(when).toLocaleString("en-GB", { weekday: "short", hour: "2-digit", minute: "2-digit" });

function percent(chance) {
  if (chance > 0.99) return "over 99 %";
  return chance > 0 && chance < 0.01 ? "under 1 %" : `${Math.round(100 * chance)} %`;
}

function aboutTheNight({ alone, attended, now, unattended_peak_mpa: awayMpa }) {
  if (!alone) return attended ? `Unattended, the peak is ${words.stress(awayMpa)}.` : "";
  const leaving = alone.begins === now ? "If you leave now" : `From ${clock(alone.begins)}`;
  const lead = attended ? `${leaving}, ${words.stress(awayMpa)}. ` : "";
  const until = alone.reel_ends_first ? `the reel ends (about ${clock(alone.ends)})` : clock(alone.ends);
  if (alone.chance_of_running === 0) return `The rig waits for a person, who is due ${until}.`;
  const chance =
    alone.chance_of_running == null
      ? "not known yet, because too little fiber has been tested"
      : `${percent(alone.chance_of_running)}, based on ${words.figure(alone.from_km)} km`;
  return `${lead}The chance of running until ${until} is ${chance}.`;
}

export class AttendancePanel {
  #view = null;
  #askedAt = -Infinity;
  #presses = 0;

  constructor() {
    const button = byId("attend");
    button.addEventListener("click", (event) => {
      // The second half of a double click would take back the first.
      if (event.detail > 1 || !this.#view) return;
      const who = signature();
      if (!who) return;
      whileBusy(button, byId("problem"), async () => {
        this.#view = await post("attendance", { here: !this.#view.attended, who });
        this.#presses++;
        this.#draw();
      });
    });
  }

  /** `status` is null while nothing is known. */
  async show(status) {
    if (!status) this.#view = null;
    this.#draw();
    if (!status || performance.now() - this.#askedAt < REFRESH_MS) return;
    this.#askedAt = Infinity;
    const pressesBefore = this.#presses;
    const view = await get("attendance").catch(() => null);
    this.#askedAt = view?.in_use === false ? Infinity : performance.now();
    if (pressesBefore === this.#presses) this.#view = view;
    this.#draw();
  }

  #draw() {
    const view = this.#view;
    if (view) byId("attendance").hidden = !view.in_use;
    byId("attend").disabled = !view;
    const state = view?.attended ? "Attended" : "Unattended";
    setText(byId("attended"), view ? `${state}: peak ${words.stress(view.peak_mpa)}` : words.UNKNOWN);
    const why = view?.by_the_operator ? "Set by the operator." : `Hours: ${view?.hours.join(", ")}.`;
    setText(byId("night"), view ? `${why} ${aboutTheNight(view)}` : "");
    setText(byId("attend"), view?.attended === false ? "I am here" : "Leaving now");
  }
}
