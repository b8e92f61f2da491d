// Polls the status and hands it to each part. The page keeps no state of the rig, and sends nothing unasked.

import { Alarms } from "./alarms.js";
import { alertTo, askToNotify, chime } from "./alerts.js";
import { AnalysisPage } from "./analysis.js";
import { get, post } from "./api.js";
import { AttendancePanel } from "./attendance.js";
import { LOOK_OF_LOCKED, lookOf, lookOfSilence, showBanner } from "./banner.js";
import { byId, setText, showProblem } from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { HistoryPage } from "./history.js";
import { LivePage } from "./live.js";
import { offerShift, ownName, showShift } from "./operator.js";
import { preferences, remember } from "./preferences.js";
import { guardAgainstScans } from "./scanner.js";
import { StartForm } from "./start-form.js";
import { TestView } from "./test-view.js";
import { MaintenancePage } from "./maintenance.js";

const STALE_MS = 3000;
const alarms = new Alarms();
const startForm = new StartForm((body) => alarms.answerBanner(() => command("start", body)), changeReel, show);
const attendance = new AttendancePanel();
const maintenance = new MaintenancePage();
const analysis = new AnalysisPage();
const openedAt = Date.now();
let station, live, history, dialogTest;
let status = null;
let heardAt = null;
let liveAt = null;
let failure = null;
let polling = false;
let commands = 0;
let reelShared = Promise.resolve();

const hasNoRig = () => station?.kind === "none";

async function poll() {
  if (polling || hasNoRig()) return;
  polling = true;
  const [askedAt, commandsBefore] = [Date.now(), commands];
  try {
    // The server may have been started again, with another rig or other recipes.
    if (!station || failure) meet(await get("station", {}, STALE_MS));
    const answer = hasNoRig() ? null : await get("status", {}, STALE_MS);
    // An answer that a command has overtaken is out of date.
    if (commands === commandsBefore) [status, heardAt, failure] = [answer, askedAt, null];
  } catch (error) {
    failure = error;
  }
  polling = false;
  show();
}

function meet(described) {
  if (station && JSON.stringify(station) !== JSON.stringify(described)) location.reload();
  if (station) return;
  station = described;
  setText(byId("rig"), station.rig);
  byId("kind").hidden = station.kind === "real";
  const kinds = { emulated: "Emulated", simulated: `Simulated, ${station.speed}× speed`, none: station.store };
  setText(byId("kind"), kinds[station.kind] ?? "");
  document.body.classList.toggle("no-rig", hasNoRig());
  showProblem(station.warnings.join(" "));
  if (!hasNoRig()) {
    startForm.offer(station);
    live = new LivePage(station, openTest);
  }
  dialogTest = new TestView(byId("dialog-test"), station.flaw_labels);
  history = new HistoryPage(openTest, (run) => {
    startForm.fill(run);
    changeReel(run.reel);
    location.hash = "live";
  });
  turnPage();
}

function show() {
  if (hasNoRig()) {
    document.body.classList.remove("stale");
    document.title = "llt";
    byId("sign-in").hidden = true;
    return;
  }
  const locked = failure?.status === 401;
  const connected = !failure && Math.abs(Date.now() - (heardAt ?? openedAt)) < STALE_MS;
  if (connected && !status) return;
  const known = connected && status.responding ? status : null;
  if (known) liveAt = heardAt;
  const silence = () => lookOfSilence(connected ? "Rig not responding" : "No connection", liveAt);
  for (const part of [alarms, attendance, startForm, live, history, maintenance]) part?.show(known);
  showShift(known);
  const typedReel = startForm.otherReel;
  const look = known ? lookOf(known, alarms.lines, typedReel) : locked ? LOOK_OF_LOCKED : silence();
  showBanner(look, known ?? (connected ? { allowed: ["abort"] } : null), typedReel);
  alertTo(look, station?.rig ?? "llt", look.occasion ?? status?.tests);
  document.body.classList.toggle("stale", !known);
  byId("sign-in").hidden = !locked;
  if (!station) for (const page of document.querySelectorAll(".page")) page.hidden = true;
}

/** Resolves to the new status, or to null if the rig did not take it. */
function command(name, body) {
  // A name that is typed is shared as the field is left, and that must reach the server before Start does.
  const turn = name === "abort" ? Promise.resolve() : reelShared;
  return turn.then(() => send(name, body));
}

function changeReel(reel) {
  return (reelShared = command("change-reel", { reel, who: ownName() || null }));
}

async function onScan(reel) {
  if (hasNoRig()) return;
  if (status?.reel === reel && status.next_reel == null) return showProblem(`“${reel}” is on the rig already.`);
  if (await changeReel(reel)) location.hash = "live";
}

async function send(name, body) {
  showProblem(null);
  try {
    const answer = (status = await post(name, body));
    commands++;
    show();
    return answer;
  } catch (error) {
    showProblem(error.message);
    return null;
  }
}

/** It names the reel that this page shows, so that the rig goes on with no other. */
function goOn() {
  const meant = { reel: startForm.typedReel || status.reel, operator: ownName() || null };
  return alarms.answerBanner(() => command("continue", meant));
}

/** The dialog is not modal, so that Abort stays within reach. */
async function openTest(reel, number) {
  try {
    if (await dialogTest.open(reel, number)) byId("dialog").show();
  } catch (error) {
    showProblem(error.message);
    byId("problem").scrollIntoView();
  }
}

function turnPage() {
  const [, wanted, query] = /^#?([^?]*)\??(.*)/.exec(location.hash);
  const pages = hasNoRig() ? ["analysis", "history"] : ["live", "history", "analysis", "upkeep"];
  const name = pages.includes(wanted) ? wanted : pages[0];
  for (const link of document.querySelectorAll("nav a")) {
    const here = link.hash === `#${name}`;
    byId(link.hash.slice(1)).hidden = !here;
    link.ariaCurrent = here ? "page" : null;
  }
  byId("dialog").close();
  scrollTo(0, 0);
  byId("units").hidden = name === "analysis";
  if (name === "history") history?.open(new URLSearchParams(query));
  if (name === "analysis") analysis.open(new URLSearchParams(query)).catch((error) => showProblem(error.message));
}

function showUnit() {
  for (const button of byId("units").children) button.ariaPressed = button.value === preferences.unit;
  if (!station) return;
  if (!hasNoRig()) startForm.offer(station);
  live?.redraw();
  dialogTest.show();
  if (!byId("history").hidden) history.refresh();
  show();
}

/** The second half of a double click would land on whatever button the first half put there. */
function onPress(parent, act) {
  parent.addEventListener("click", (event) => {
    const { value } = event.target.closest("button") ?? {};
    if (value && (event.detail < 2 || value === "abort")) act(value);
  });
}

onPress(byId("commands"), (name) => (name === "continue" ? goOn() : command(name)));
onPress(byId("reel-commands"), (what) => changeReel(what === "keep" ? status.reel : null));
onPress(byId("jog"), (sign) =>
  command("jog", { tractor: byId("tractor").value, distance: sign + byId("distance").value }),
);
onPress(byId("units"), (unit) => {
  remember({ unit });
  showUnit();
});
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  event.preventDefault();
  if (event.shiftKey && !hasNoRig()) command("abort");
  else byId("dialog").close();
});
addEventListener("hashchange", turnPage);
byId("problem").addEventListener("click", () => showProblem(null));
document.addEventListener("visibilitychange", show);
byId("dialog").addEventListener("close", async () => {
  const corrected = dialogTest.test?.corrections.length;
  const noted = await dialogTest.close();
  if ((corrected || noted) && !byId("history").hidden) history.refresh();
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const authorization = { Authorization: `Bearer ${event.target.elements.token.value.trim()}` };
  showProblem(null);
  post("session", {}, { headers: authorization }).then(
    () => event.target.reset(),
    () => showProblem("That is not this console's token."),
  );
});
offerShift((name, body) => hasNoRig() || command(name, body));
guardAgainstScans(onScan);
offerDownloads();
byId("alerts").checked = preferences.alerts;
byId("alerts").addEventListener("change", (event) => {
  remember({ alerts: event.target.checked });
  askToNotify();
  if (preferences.alerts) chime();
});

showUnit();
poll();
new Worker("ticker.js").addEventListener("message", () => (polling ? show() : poll()));
