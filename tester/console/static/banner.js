// The state in a word, a symbol and a colour, what the operator must do now, and the commands that suit it.

import { byId, setAttribute, setText } from "./dom.js";
import { capital, count, counted, instant, spaced, worded } from "./words.js";

const RING = "M24 4a20 20 0 1 0 0 40a20 20 0 1 0 0-40";
const SYMBOLS = {
  ready: RING,
  testing: "M3 39h8L24 9l13 30h8",
  broken: "M3 24h13l4-7M45 24H32l-4 7M24 4v6M24 38v6M12 8l4 5M36 40l-4-5",
  paused: `${RING}M19 16v16M29 16v16`,
  stopped: `${RING}M17 17h14v14H17z`,
  jogging: "M4 24h40M13 15l-9 9l9 9M35 15l9 9l-9 9",
  done: `${RING}M15 25l6 6l12-13`,
  fault: "M24 5L3 42h42zM24 19v11M24 36v.1",
  waiting: `${RING}M24 13v11l8 5`,
  lost: `${RING}M10 10l28 28`,
};
const PENDING = {
  pause: "Pausing after this cycle.",
  stop: "Stopping after this cycle.",
  abort: "Aborting.",
};
const SWAP_MS = 700;
const NEXT_REEL = "Enter or scan a reel, pick a recipe, and press Start.";

let pauseShownAt = -Infinity;

/** `calls` is set where the operator should be called to the rig. */
const look = (tone, symbol, headline, instruction, calls = false) => ({
  tone,
  symbol,
  headline,
  instruction,
  calls,
});

function ofEnding({ ending, fault, reel, allowed }, message, typedReel) {
  const resumable = allowed.includes("continue") && fault !== "could-not-begin";
  const next = typedReel
    ? `Press Start to test “${typedReel}”.`
    : resumable
      ? `Press Continue to go on with “${reel}”, or change the reel.`
      : NEXT_REEL;
  switch (ending) {
    case "finished":
      return look("done", "done", "Finished", `${message} Mount the next one.`, true);
    case "end-of-reel":
      return look("waiting", "done", "End of reel", `${message} Mount the next one.`, true);
    case "fault":
      if (fault === "could-not-begin") return look("fault", "fault", "Could not start", message, true);
      return look("fault", "fault", `Fault: ${spaced(fault)}`, `${message} ${next}`, true);
    default:
      return look("quiet", "stopped", capital(ending), `${message} ${next}`);
  }
}

function ofReelChange({ next_reel: next }) {
  const step = next
    ? `Mount and thread “${next}”, check the form below, and press Start.`
    : "Mount and thread the next reel, then scan or type its name.";
  return look("waiting", "jogging", "Changing reels", step);
}

/** `alarms` are those that nobody has acknowledged, in lines. While there is one, all is not well. */
export function lookOf(status, alarms, typedReel) {
  const plain = ofState(status, typedReel);
  if (!alarms.length && plain.headline === "Testing" && !status.pending)
    return { ...plain, instruction: `Nothing to do. ${plain.instruction}` };
  if (!alarms.length || plain.calls) return plain;
  const ask = `Read the ${alarms.length > 1 ? "alarms" : "alarm"} below.`;
  return {
    ...plain,
    tone: "waiting",
    headline: `${plain.headline}: ${counted(alarms.length, "alarm")}`,
    instruction: `${ask} ${plain.instruction}`,
    calls: true,
    occasion: alarms[0][0].id,
  };
}

function ofState(status, typedReel) {
  const message = worded(status.message_parts);
  const underWay = (headline, doing) =>
    look("running", "testing", headline, PENDING[status.pending] ?? doing);
  if (status.next_reel != null && status.reel && status.state === "ended") return ofReelChange(status);
  switch (status.state) {
    case "idle":
      return look("quiet", "ready", "Ready", status.next_reel ? ofReelChange(status).instruction : NEXT_REEL);
    case "starting":
      return underWay("Starting", "Checking the instruments and tensioning the fiber. Keep clear.");
    case "rethread":
      return look(
        "waiting",
        "broken",
        status.broke ? "Break: rethread" : "Thread the fiber",
        message,
        true,
      );
    case "paused":
      return look("waiting", "paused", "Paused", message);
    case "jogging":
      return look("running", "jogging", "Jogging", "The tractors are moving. Keep clear.");
    case "checking":
      return look("running", "waiting", "Checking", "Reading each instrument. Keep clear of the slide.");
    case "calibrating":
      return look(
        "waiting",
        "paused",
        "Calibrating",
        "Nothing can move until it is stored or discarded, on the Maintenance page.",
      );
    case "waiting-for-store":
      return look("waiting", "waiting", "Waiting for the store", message, true);
    case "ended":
      return ofEnding(status, message, typedReel);
    default:
      return underWay("Testing", `${capital(status.state)} length ${count(status.tests + 1)}.`);
  }
}

export function lookOfSilence(headline, heardAt) {
  const since = heardAt ? `Nothing here is live: the last update was at ${instant(heardAt).slice(11)}. ` : "";
  return look(
    "lost",
    "lost",
    headline,
    `${since}The rig may still be running. Trying again.`,
    Boolean(heardAt),
  );
}

export const LOOK_OF_LOCKED = look("quiet", "lost", "Sign in", "This console needs its token.");

export function showBanner({ tone, symbol, headline, instruction, occasion }, status, typedReel) {
  setAttribute(byId("banner"), "class", tone);
  setAttribute(byId("symbol").firstChild, "d", SYMBOLS[symbol]);
  setText(byId("headline"), headline);
  setText(byId("instruction"), instruction);
  // A screen reader hears of each change of state, but not of each length.
  setText(byId("announcement"), tone === "running" || occasion ? headline : `${headline}. ${instruction}`);

  // What did not begin is begun again with Start, which reads the form.
  const allowed = (status?.allowed ?? []).filter(
    (name) => name !== "continue" || status.fault !== "could-not-begin",
  );
  const steerable = allowed.includes("abort") || allowed.includes("continue");
  const first = allowed.includes("continue") ? "continue" : "pause";
  const changing = status?.next_reel != null;
  byId("change-reel").hidden = !status?.can_change_reel || !allowed.includes("continue");
  byId("keep-reel").hidden = !(changing && status.reel && status.can_change_reel);
  if (first === "pause") pauseShownAt = performance.now();
  const justSwapped = performance.now() - pauseShownAt < SWAP_MS;
  for (const button of byId("commands").children) {
    // A finger on its way to Abort or Pause must never start the rig: places are kept, and Continue waits.
    button.hidden = !steerable || ![first, "stop", "abort"].includes(button.value);
    button.disabled =
      !allowed.includes(button.value) || (button.value === "continue" && (justSwapped || Boolean(typedReel)));
  }
}
