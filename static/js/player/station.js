// A station's own page. After one press it rehearses and loads the whole test, and then offers "Next observer".
import { unfitness } from "./abilities.js";
import { configuration, say, sleep } from "./dom.js";
import { awaitFitScreen, showProblem } from "./fit_screen.js";
import { deliverLeftVotes } from "./left_votes.js";
import * as media from "./media.js";
import { rehearse } from "./rehearsal.js";
import * as screen from "./screen.js";
import { ask, Refusal } from "./server.js";
import { restoreRehearsal, surroundings } from "./settled.js";
import { clearShelf, tidy } from "./shelf.js";
import { inBytes, listFiles, listRehearsalFiles, stockAll } from "./station_stock.js";

const BEAT_MS = 3000;
const UNREADY_MS = 15_000;
const OFFLINE = "The server cannot be reached. This goes on by itself when it is back.";
const { setUp } = configuration;
const [status, loading, trouble, start, notOpen, next] = [
  "status",
  "loading",
  "trouble",
  "set-up",
  "not-open",
  "next-observer",
].map((id) => document.getElementById(id));
let isOpen = setUp.state === "open";
// What the experimenter's live page is told.
let report = { state: "waiting" };

function reload() {
  return new Promise(() => location.reload());
}

function pressOf(button) {
  return new Promise((resolve) => button.addEventListener("click", resolve, { once: true }));
}

function warn(text) {
  Object.assign(trouble, { textContent: text, hidden: !text });
}

function showButton() {
  const isReady = report.state === "ready";
  Object.assign(next, { hidden: !isReady, disabled: !isOpen });
  notOpen.hidden = !isReady || isOpen;
}

function enter(state, text, details = {}) {
  report = { state, ...details };
  status.textContent = text;
  loading.hidden = state !== "loading";
  showButton();
}

/** If the experiment or the station is no longer what this page was made for, the page is loaded again. */
async function beat() {
  const { state, material } = await ask("status", report).catch(reload);
  if (material !== setUp.material || (state === "closed") !== (setUp.state === "closed")) await reload();
  isOpen = state === "open";
  showButton();
}

/** Not while pictures are shown: in the rehearsal, or by an observer's tab in front of this one. */
async function keepBeating() {
  for (; ; await sleep(BEAT_MS)) {
    const isBehind = document.hidden && report.state === "ready";
    if (report.state !== "rehearsing" && !isBehind) await beat();
  }
}

function showProgress(share, words) {
  enter("loading", "Loading the test. This needs nobody, and goes on after a reload.", {
    percent: Math.floor(100 * share),
  });
  warn("");
  loading.querySelector("progress").value = share;
  loading.querySelector("span").textContent = words;
  if (!screen.stage.hidden) screen.tell(say("rehearsal_title"), say("loading_share", report), words);
}

function showOffline() {
  warn(OFFLINE);
  if (!screen.stage.hidden) screen.tell(say("rehearsal_title"), say("offline"));
}

function showFailure(failure) {
  if (failure.kind === "network") return showOffline();
  const words = say(failure.kind === "memory" ? "problem_full" : `problem_${failure.kind}`, failure);
  enter("failed", "Loading has stopped, and is being tried again.", { problem: failure.kind });
  warn(words);
  if (!screen.stage.hidden) screen.tell(say("problem_title"), words);
}

function ensureScreen() {
  return awaitFitScreen(async (problem, words) => {
    const before = report;
    report = { state: "failed", problem };
    await showProblem(words);
    report = before;
    await beat();
  });
}

/** The rehearsal's own time may include a fetch, if it turned to another form of the files. */
async function timeFromShelf(plan) {
  const startedAt = performance.now();
  await media.load({ key: "from the shelf", media: plan.media });
  media.clear();
  return performance.now() - startedAt;
}

async function rehearseOnce() {
  await ensureScreen();
  const plan = await ask("rehearsal", null, showOffline);
  await stockAll(await listRehearsalFiles(plan, showOffline), showProgress, showFailure);
  enter("rehearsing", "Rehearsing.");
  await beat();
  const forNetwork = () => {
    showOffline();
    return sleep(1500);
  };
  const rehearsedMs = await rehearse({ forScreen: ensureScreen, forNetwork });
  const loadMs = rehearsedMs && Math.min(rehearsedMs, await timeFromShelf(plan).catch(() => rehearsedMs));
  await screen.leave();
  const { material } = setUp;
  await ask("settled", { delivery: media.delivery, loadMs, material, surroundings: surroundings() }, showOffline);
}

/** Fetches what the shelf lacks, except the files named in `skipped`. Resolves with the names that found no room. */
async function fillShelf(skipped = new Set()) {
  enter("loading", "Checking the files.");
  const files = await listFiles(showOffline);
  const wanted = files.filter(({ name }) => !skipped.has(name));
  const { held, bytes } = await stockAll(wanted, showProgress, showFailure);
  const lacking = files.length - held.length;
  const holding = `Ready. This browser holds ${held.length} of the test's ${files.length} files (${inBytes(bytes)}).`;
  enter("ready", holding, { files: files.length, no_room: lacking });
  const remedy = "The station can be used, but observers wait while those are fetched. Free some disk, and reload.";
  warn(lacking ? `This browser has no room for ${lacking} of the files. ${remedy}` : "");
  await beat();
  const names = new Set(held.map(({ name }) => name));
  return new Set(files.map(({ name }) => name).filter((name) => !names.has(name)));
}

async function takeOver() {
  enter("waiting", "This computer will rehearse in full screen, and then load the whole test. It takes one press.");
  start.hidden = false;
  await pressOf(start);
  start.hidden = true;
  await screen.enterFullScreen();
  await ask("claim", {}, showOffline);
  document.getElementById("elsewhere")?.remove();
  // Without its cookie, the browser would be asked to set up again and again.
  await ask("status", report, showOffline);
  if (!setUp.isHere) keepBeating();
}

async function serve() {
  if (restoreRehearsal() === null) {
    await takeOver();
    await rehearseOnce();
  }
  const noRoom = await fillShelf();
  do {
    await pressOf(next);
    await fillShelf(noRoom); // the browser may have dropped files while the page stood
  } while (!isOpen);
  location.assign(`${configuration.base}next/`);
}

async function run() {
  const cause = unfitness(configuration);
  if (setUp.state === "closed") {
    await clearShelf(setUp.shelf);
    enter("cleared", "The experiment is closed, and its files have been cleared from this browser.");
  } else if (setUp.isUnready) {
    enter("waiting", "The experiment is not ready to be shown yet: its overview says why. This page waits for it.");
    for (await sleep(UNREADY_MS); !(await fetch(location.href, { method: "HEAD" }).catch(() => null)); ) {
      await sleep(UNREADY_MS);
    }
    await reload();
  } else if (cause) {
    enter("failed", "This browser cannot be a station.", { problem: cause });
    warn(say(`problem_${cause}`));
  } else {
    await serve();
  }
}

// A page that comes back from the browser's history has stopped, and must check its files anew.
addEventListener("pageshow", ({ persisted }) => persisted && reload());
deliverLeftVotes();
tidy();
if (setUp.isHere) sleep(500).then(keepBeating);
try {
  await run();
} catch (error) {
  if (!(error instanceof Refusal)) throw error;
  if (setUp.isHere) await reload();
  await screen.leave();
  enter("failed", "This browser could not be set up.");
  warn("Its link was revoked, another browser took its place, or cookies are turned off. Reload to try again.");
}
