// The observer's way through a test. The server alone knows where they stand, so every round begins by asking it.
import { unfitness } from "./abilities.js";
import { runChecks } from "./display_check.js";
import { configuration, contactLines, element, say, sleep } from "./dom.js";
import { wordsIn } from "./element.js";
import { awaitFitScreen, showProblem } from "./fit_screen.js";
import { deliverLeftVotes } from "./left_votes.js";
import * as media from "./media.js";
import { rehearse } from "./rehearsal.js";
import * as screen from "./screen.js";
import { ask, currentState, flush, Refusal } from "./server.js";
import { restoreRehearsal } from "./settled.js";
import { tidy } from "./shelf.js";
import { runTrial } from "./trial.js";
import { slowestLoadMs } from "./waits.js";

const status = document.getElementById("status");
const introduction = document.getElementById("introduction");
// Its load would give away a hidden source, or a gold or trap that is not held. So every load then takes this long.
let evenLoadMs = 0;
let longestEvenMs = 0;
let pixelsPerMm = null;

function showStatus(title, ...lines) {
  const parts = lines.map((line) => element("p", {}, line));
  status.replaceChildren(...(title ? [element("h2", {}, title)] : []), ...parts);
  status.hidden = false;
}

function showWaiting(holdsVote) {
  const text = say(holdsVote ? "saving" : "offline");
  if (screen.stage.hidden) showStatus("", text);
  else screen.tell(say("paused_title"), text, ...contactLines());
}

async function awaitNetwork() {
  showWaiting(false);
  await sleep(1500);
}

/** If the questions or the scale have changed since this page was loaded, it is loaded again and goes no further. */
async function askState() {
  const found = await currentState(showWaiting).catch(() => ({ status: "closed" }));
  if (found.status === "trial" && found.asking !== configuration.asking) await new Promise(() => location.reload());
  return found;
}

function progress(state) {
  return say("progress", state);
}

function reportProblem(problem, words) {
  ask("problem", { problem }).catch(() => {});
  return showProblem(words);
}

function ensureScreen(state) {
  return awaitFitScreen(reportProblem, progress(state));
}

function viewingDistance() {
  const cm = configuration.station?.distanceCm;
  if (cm) return [say("distance_cm", { cm: Math.round(cm) })];
  const height = screen.tallestPicture();
  if (pixelsPerMm) {
    return [say("distance_cm", { cm: Math.round((configuration.viewingDistance * height) / pixelsPerMm / 10) })];
  }
  const ruler = element("div", { className: "ruler" });
  ruler.style.height = `${height / devicePixelRatio}px`;
  return [say("distance", { distance: configuration.viewingDistance }), ruler];
}

async function takeBreak(state) {
  const words = [say("break", state), progress(state)];
  for (const end = Date.now() + state.restMs; Date.now() < end; await sleep(Math.min(500, end - Date.now()))) {
    const left = Math.ceil((end - Date.now()) / 1000);
    const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
    screen.tell(say("break_title"), ...words, say("break_left", { time }));
  }
  await screen.confirmWith(say("go_on"), say("break_title"), ...words);
}

/** The messages that stand between the previous trial, if any, and this one. */
async function announce(state, previous) {
  const [trial] = state.trials;
  if (state.restMs > 0 || (previous && previous.sitting !== state.sitting)) await takeBreak(state);
  await ensureScreen(state);
  if (!previous) {
    media.preload(trial);
    const words = trial.training ? [say("training_title"), say("training")] : [progress(state)];
    await screen.confirmWith(say("go_on"), ...words, ...viewingDistance());
  } else if (previous.trials[0].training && !trial.training) {
    await screen.confirmWith(say("go_on"), say("test_title"), say("test"));
  }
}

async function evenOutWaits(rehearsedMs) {
  const slowestMs = configuration.evensWaits ? await slowestLoadMs(rehearsedMs, awaitNetwork) : 0;
  evenLoadMs = 1.15 * slowestMs;
  longestEvenMs = 2 * slowestMs;
}

/** The trial's pictures, or null after a failure that the observer has been told of. */
async function loadTrial(trial) {
  const notice = setTimeout(() => screen.tell(say("loading")), 1500);
  try {
    const { startedAt } = media.preload(trial);
    const items = await media.load(trial);
    // Up to a bound, so that one outage does not slow the rest of the test.
    if (evenLoadMs) evenLoadMs = Math.max(evenLoadMs, Math.min(media.loadMs(), longestEvenMs));
    await sleep(startedAt + evenLoadMs - performance.now());
    return items;
  } catch (error) {
    if (!(error instanceof media.LoadFailure)) throw error;
    clearTimeout(notice);
    if (error.kind === "network") await awaitNetwork();
    else
      await reportProblem(error.kind, say(error.kind === "memory" ? "problem_full" : `problem_${error.kind}`, error));
    return null;
  } finally {
    clearTimeout(notice);
  }
}

/** Plays the current trial if it can. Returns the time before which no picture may follow. */
async function playNext(state, restUntil) {
  const [trial, following] = state.trials;
  const items = await loadTrial(trial);
  if (!items) return restUntil;
  await sleep(restUntil - performance.now() - configuration.leadInMs - 300);
  await ensureScreen(state);
  let started;
  try {
    const display = screen.describe();
    const { nearLossless } = media.delivery;
    started = await ask(`trials/${trial.key}/start`, { display, nearLossless }, showWaiting);
  } catch (error) {
    if (error instanceof Refusal) return restUntil; // another tab has moved on, or the test has closed
    throw error;
  }
  screen.clear();
  const firstDue = Math.max(restUntil, screen.blankSince() + configuration.leadInMs);
  const onVoting = () => (following ? media.preload(following) : media.release());
  const outcome = await runTrial(trial, items, started, firstDue, onVoting);
  screen.markBlank();
  const sent = flush(outcome.fault ? undefined : showWaiting);
  if (outcome.fault) {
    const words = [say(`fault_${outcome.fault}`), ...(outcome.isRepeated ? [say("void_again")] : [])];
    await screen.confirmWith(say("go_on"), say("void_title"), ...words, ...contactLines());
    await flush(showWaiting);
  }
  if (await sent) await screen.confirmWith(say("go_on"), say("refused_title"), say("refused"), ...contactLines());
  return outcome.restUntil;
}

async function finish(state) {
  media.clear();
  tidy();
  await screen.leave();
  introduction.hidden = true;
  document.getElementById("check").hidden = true;
  if (state.status === "declined") return showStatus(say("declined_title"), say("declined"));
  if (state.status !== "done") return showStatus(say("closed_title"), say("closed"));
  const lines = [say(configuration.isPreview ? "done_preview" : state.unvoted ? "done_partly" : "done", state)];
  if (state.code) lines.push(element("span", {}, `${say("code")} `, element("b", { id: "code" }, state.code)));
  if (state.returnUrl) lines.push(element("a", { className: "button primary", href: state.returnUrl }, say("return")));
  return showStatus(say("done_title"), ...lines);
}

/** A question's labels, after the question itself if there are several. */
function inShort({ text, labels }) {
  const named = labels.filter(Boolean).join(" · ");
  return wordsIn("span", configuration.questions.length > 1 ? `${text} ${named}` : named);
}

async function introduce(state, checks) {
  const begin = document.getElementById("begin");
  document.getElementById("scale-words").replaceChildren(...configuration.questions.map(inShort));
  begin.textContent = say("begin");
  status.hidden = true;
  if (state.done) showStatus("", progress(state));
  introduction.hidden = false;
  await new Promise((resolve) => begin.addEventListener("click", resolve));
  await screen.enterFullScreen();
  document.querySelector("main").inert = true;
  await checks.finish();
}

deliverLeftVotes(configuration.base);
tidy();
await flush(showWaiting);
let state = await askState();
if (state.status === "trial" && unfitness(configuration)) {
  ask("problem", { problem: unfitness(configuration) }).catch(() => {});
  showStatus(say("problem_title"), say(`problem_${unfitness(configuration)}`));
} else if (state.status === "trial") {
  const checks = await runChecks(showWaiting, () => Object.assign(status, { hidden: true }));
  pixelsPerMm = checks.pixelsPerMm;
  if (checks.isDeclined) state = { status: "declined" };
  else await runTest(checks);
}
if (state.status !== "trial") await finish(state);
document.getElementById("to-station")?.removeAttribute("hidden");

async function runTest(checks) {
  await introduce(state, checks);
  await ensureScreen(state);
  const waiting = { forScreen: () => ensureScreen(state), forNetwork: awaitNetwork };
  await evenOutWaits(restoreRehearsal() ?? (await rehearse(waiting)));
  let previous = null;
  let restUntil = 0;
  for (state = await askState(); state.status === "trial"; state = await askState()) {
    await announce(state, previous);
    previous = state;
    restUntil = await playNext(state, restUntil);
  }
  document.querySelector("main").inert = false;
}
