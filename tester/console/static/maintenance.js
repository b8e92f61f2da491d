// The Maintenance page: the morning check, calibration, the nightly report, backup, and every event.

import { get, post } from "./api.js";
import { CalibrationCard } from "./calibration.js";
import { byId, html, problemIn, setChildren, setText, whileBusy } from "./dom.js";
import { signature } from "./operator.js";
import { complain, listEvents } from "./tables.js";
import { capital, figure, minute, worded } from "./words.js";

const REFRESH_MS = 30_000;
const LONG_WORK = { patienceMs: 30 * 60_000 };
const SIGNS = { ok: ["good", "✓"], warning: ["warned", "!"], problem: ["bad", "✕"] };
const STALE_REPORT_MS = 36 * 3600_000;

function finding({ subject, verdict, message_parts: parts }) {
  const [kind, sign] = SIGNS[verdict];
  return html(
    "li",
    { class: kind },
    html("span", { role: "img", "aria-label": verdict }, sign),
    html("span", {}, capital(subject.replace("_", " "))),
    html("span", {}, worded(parts)),
  );
}

export class MaintenancePage {
  #calibration = new CalibrationCard(() => this.#refresh());
  #seen = null;
  #asked = 0;
  #check = null;
  #checking = false;
  #trial = "Notices go out when the rig stops.";
  #latestEvent = null;

  constructor() {
    this.#onPress("check", async () => {
      const who = signature();
      if (who) await post("check", { who, test_watchdog: byId("test-watchdog").checked }, LONG_WORK);
    });
    this.#onPress("back-up", () => post("backup", {}, LONG_WORK));
    this.#onPress("trial", async () => {
      const trials = await post("notices/trial", {}, LONG_WORK);
      this.#trial = trials
        .map(({ to, failure }) => (failure ? `NOT sent to ${to}: ${failure}` : `Sent to ${to}.`))
        .join(" ");
    });
  }

  show(status) {
    this.#checking = status?.state === "checking";
    const free = Boolean(status?.allowed.includes("start"));
    byId("check").disabled = !free;
    this.#calibration.offer(free);
    this.#showCheck(free);
    if (byId("upkeep").hidden || !status) return void (this.#seen = null);
    // During a run the revision changes with each test, but this page shows no tests.
    const now = [
      free || status.state === "calibrating" ? status.record_revision : "busy",
      Math.floor(Date.now() / REFRESH_MS),
    ].join();
    if (now !== this.#seen) this.#refresh().catch((error) => error.status && complain(error));
    this.#seen = now;
  }

  #onPress(id, work) {
    const problem = problemIn(byId(id).closest(".card"));
    byId(id).addEventListener("click", () =>
      whileBusy(byId(id), problem, () => work().then(() => this.#refresh())),
    );
  }

  async #refresh() {
    const asked = ++this.#asked;
    const [view, [latest]] = await Promise.all([get("upkeep"), get("events", { limit: 1 })]);
    if (asked !== this.#asked) return;
    this.#check = view.check;
    this.#calibration.show(view);
    const { nightly_at: madeAt, backup } = view;
    const old = madeAt && Date.now() - new Date(madeAt) > STALE_REPORT_MS ? " It is out of date." : "";
    byId("nightly").hidden = !madeAt;
    setText(
      byId("nightly-note"),
      madeAt ? `Made ${minute(madeAt)}.${old}` : "None has been made of this store yet.",
    );
    byId("fetch-backup").hidden = !backup;
    setText(
      byId("backup-note"),
      backup
        ? `Backed up ${minute(backup.at)} to ${backup.path} (${figure(backup.bytes / 1e6)} MB).`
        : "A checked copy of the whole record. It is safe during a run.",
    );
    byId("trial").disabled = !view.notifies;
    setText(
      byId("trial-note"),
      view.notifies ? this.#trial : "Nobody is told when the rig stops, because notices are not set up.",
    );
    // Listing again would throw a reader back to the top, so only news does.
    if (this.#latestEvent !== (latest?.id ?? "")) await listEvents(byId("all-events"));
    this.#latestEvent = latest?.id ?? "";
  }

  #showCheck(free) {
    const check = this.#checking ? null : this.#check;
    const warnings = check?.findings.some((each) => each.verdict === "warning") ? ", with warnings" : "";
    const waiting = this.#checking
      ? "Checking."
      : free
        ? "It reads each instrument, and moves nothing."
        : "The check can only be made between runs.";
    setChildren(
      byId("check-note"),
      check
        ? [
            html("strong", {}, check.ok ? `Fit to run${warnings}` : "Not fit to run"),
            ` as checked ${minute(check.at)}${check.who && ` by ${check.who}`}.`,
          ]
        : waiting,
    );
    setChildren(byId("findings"), check?.findings.map(finding) ?? []);
  }
}
