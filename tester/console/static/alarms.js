// The rig's alarms, above every page, each until someone acknowledges it.

import { get, post } from "./api.js";
import { byId, html, showProblem } from "./dom.js";
import { ownName, signature } from "./operator.js";
import { preferences } from "./preferences.js";
import { minute, worded } from "./words.js";

const REFRESH_MS = 5000;

/** An alarm that comes again and again takes one line. The newest is first, in the list and in a line. */
function grouped(alarms) {
  const lines = new Map();
  for (const alarm of alarms) {
    const key = JSON.stringify([alarm.reel, alarm.message]);
    lines.set(key, [...(lines.get(key) ?? []), alarm]);
  }
  return [...lines.values()];
}

export class Alarms {
  /** The alarms that the banner does not already show, grouped in lines. */
  lines = [];
  #open = [];
  #inBanner = null;
  #fetched = { at: -Infinity };
  #busy = false;
  #asked = 0;
  #drawn = "";

  constructor() {
    byId("acknowledge-all").addEventListener("click", () => this.#acknowledge(this.lines.flat()));
  }

  /** What cannot be fetched stays up: an alarm does not end with the connection. */
  show(status) {
    if (status) {
      const isTold = status.state === "ended" && status.next_reel == null;
      const latest = isTold && this.#open.find((each) => each.message === status.message);
      this.#inBanner = latest || null;
      this.#follow(status.record_revision);
    }
    this.lines = grouped(this.#open.filter((alarm) => alarm !== this.#inBanner));
    const drawn = JSON.stringify([this.lines, preferences.unit]);
    if (drawn === this.#drawn) return;
    this.#drawn = drawn;
    byId("alarms").hidden = !this.lines.length;
    byId("acknowledge-all").hidden = this.lines.length < 2;
    byId("alarm-list").replaceChildren(...this.lines.map((line) => this.#line(line)));
  }

  /** Going on from a fault acknowledges its alarm. With no operator's name, the alarm joins the list. */
  async answerBanner(start) {
    const [alarm, who] = [this.#inBanner, ownName()];
    const started = await start();
    if (started && alarm && who) await this.#acknowledge([alarm]);
    return started;
  }

  async #follow(revision) {
    const fresh = revision === this.#fetched.revision && performance.now() - this.#fetched.at < REFRESH_MS;
    if (this.#busy || fresh) return;
    this.#busy = true;
    const asked = ++this.#asked;
    const open = await get("alarms").catch((error) => void (error.status && showProblem(error.message)));
    this.#busy = false;
    this.#fetched = { at: performance.now(), revision };
    if (open && asked === this.#asked) this.#open = open;
  }

  #line(line) {
    const [{ at, reel, after_test: test, message_parts: parts }] = line;
    const times = line.length > 1 && `${line.length} times`;
    const where = [minute(at), reel, test && `after test ${test}`, times].filter(Boolean);
    // The second half of a double click would land on the next alarm.
    const onclick = (event) => event.detail < 2 && this.#acknowledge(line);
    return html(
      "li",
      {},
      html(
        "div",
        {},
        html("strong", {}, worded(parts)),
        html("p", { class: "note" }, where.join(" · ")),
      ),
      html("button", { type: "button", onclick }, "Acknowledge"),
    );
  }

  async #acknowledge(alarms) {
    const who = signature();
    if (!who) return;
    try {
      const open = await post("acknowledge", { alarms: alarms.map((alarm) => alarm.id), who });
      this.#asked++;
      this.#open = open;
    } catch (error) {
      showProblem(`Not acknowledged. ${error.message}`);
    }
  }
}
