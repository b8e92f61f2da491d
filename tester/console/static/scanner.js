// A scanner is a keyboard that types wherever the focus is, and ends with Enter or Tab.
// It must never move the rig, and what it types must never land in a name or a note.
import { byId } from "./dom.js";

const FIELDS = "input, select, textarea";
/** A scanner's keys come closer together than this. The quickest typists need twice as long. */
const SCANNER_GAP_MS = 50;
/** Keys further apart than this are not parts of one scan. */
const PAUSE_MS = 500;
const SHORTEST_SCAN = 2;

/** The keys since the last pause, and what the field held before them. */
let burst = null;

function remember({ key, target, timeStamp }) {
  if (!burst || timeStamp - burst.times.at(-1) > PAUSE_MS)
    burst = { text: "", times: [], target, before: target.value };
  burst.text += key;
  burst.times.push(timeStamp);
}

/** The burst that this key ends, if it came from a scanner. */
function endedScan({ timeStamp }) {
  const ended = burst;
  burst = null;
  if (!ended || ended.text.length < SHORTEST_SCAN) return null;
  const gaps = [...ended.times.slice(1), timeStamp].map((time, place) => time - ended.times[place]);
  const usual = gaps.toSorted((one, other) => one - other)[Math.floor((gaps.length - 1) / 2)];
  return usual < SCANNER_GAP_MS && gaps.at(-1) < PAUSE_MS ? ended : null;
}

function restore(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

function toNextField(field) {
  const fields = [...field.form.querySelectorAll(FIELDS)].filter((each) => !each.closest("details:not([open])"));
  const next = fields[fields.indexOf(field) + 1];
  next?.focus();
  next?.select?.();
}

/** `onScan` gets each reel's name that is scanned outside the fields that may be scanned into. */
export function guardAgainstScans(onScan) {
  const reel = byId("start").elements.reel;
  function onEnd(event) {
    const { key, target } = event;
    const scan = endedScan(event);
    if (scan && target === reel) restore(reel, scan.text);
    else if (scan && (!target.matches(FIELDS) || target.matches("[data-no-scans]"))) {
      event.preventDefault();
      if (scan.target === target && target.matches(FIELDS)) restore(target, scan.before);
      return onScan(scan.text);
    }
    if (key === "Enter" && target.matches(FIELDS) && target.form === reel.form) {
      event.preventDefault();
      toNextField(target);
    }
  }
  function onKey(event) {
    const { key, target } = event;
    if (event.ctrlKey !== event.altKey || event.metaKey || event.repeat) return;
    if (key === "Enter" || key === "Tab") return onEnd(event);
    if (key.length !== 1 || (key === " " && !burst)) return;
    remember(event);
    if (key === " " || target.matches(FIELDS)) return;
    // Off any button, which a later space or Enter would press; and into the reel's name, if that is asked for.
    target.blur();
    reel.focus();
    if (document.activeElement === reel) reel.select();
  }
  addEventListener("keydown", onKey, { capture: true });
  // What a person does with the pointer, or types into another field, is no part of the same scan.
  addEventListener("pointerdown", () => (burst = null));
  addEventListener("focusout", ({ target }) => target.matches(FIELDS) && (burst = null));
}
