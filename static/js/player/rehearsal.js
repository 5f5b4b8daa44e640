// Before the first trial, the test's heaviest material is loaded and played here, exactly as a trial's would be.
import { canPlay, canPlayAll, STREAM } from "./abilities.js";
import { configuration, contactLines, say, sleep } from "./dom.js";
import * as media from "./media.js";
import { Fault, present } from "./phases.js";
import { difference } from "./samples.js";
import * as screen from "./screen.js";
import { ask } from "./server.js";
import { isLineInDoubt } from "./waits.js";

// These say nothing about the machine, and the rehearsal simply begins again.
const INTERRUPTIONS = ["hidden", "fullscreen", "resized"];
const SLOWNESS = ["stall", "dropped", "endless"];
const PACE_KNOWN_MS = 8000;
const UNDER_WAY = `vqweb/rehearsing${configuration.base}`;

/** A tab that is killed for its memory runs no handler, and so leaves this mark for the reload to find. */
function mark(isUnderWay) {
  try {
    const stood = sessionStorage.getItem(UNDER_WAY) !== null;
    if (isUnderWay) sessionStorage.setItem(UNDER_WAY, "");
    else sessionStorage.removeItem(UNDER_WAY);
    return stood;
  } catch {
    return false;
  }
}

let hasCrashed = mark(false);
addEventListener("pagehide", () => mark(false));

/** Gives up as soon as the pace shows that the wait would pass the experiment's limit. */
async function loadInTime(trial, result, load = media.load) {
  const { startedAt, shares } = media.preload(trial);
  const loading = load(trial);
  for (;;) {
    const share = Math.min(...shares);
    screen.tell(say("rehearsal_title"), say("rehearsal"), say("loading_share", { percent: Math.floor(100 * share) }));
    const items = await Promise.race([loading, sleep(500)]);
    const elapsed = performance.now() - startedAt;
    result.load_ms = items ? elapsed : elapsed / Math.max(0.001, Math.min(...shares));
    if (items) return items;
    if (elapsed > PACE_KNOWN_MS && result.load_ms > configuration.longestWaitMs) throw new Fault("line");
  }
}

async function play(items, result) {
  const log = { phases: [], stalls: 0 };
  const grey = { show: "grey", ms: 500 };
  const slots = configuration.sideBySide ? ["ab"] : Object.keys(items);
  const phases = slots.flatMap((show, index) => [...(index ? [grey] : []), { show }]);
  try {
    screen.clear();
    await present(phases, items, log, { firstDue: performance.now() + 500, onPhase() {}, onFault() {} });
  } finally {
    for (const key of ["frames", "dropped"]) result[key] = log.phases.reduce((sum, each) => sum + (each[key] ?? 0), 0);
  }
}

function knownObstacle(plan) {
  if (media.delivery.nearLossless) return canPlay(STREAM) ? null : "codec";
  if (!canPlayAll(configuration)) return "codec";
  // Browsers round deviceMemory to a power of two, and some stop at 8.
  const isTooLarge = navigator.deviceMemory < 8 && plan.memoryBytes > navigator.deviceMemory * 2 ** 30;
  return hasCrashed || isTooLarge ? "memory" : null;
}

/** Throws a Fault or a LoadFailure, or resolves with why this clip's codec is not proved, or null. */
async function doubtAbout(clip, isPlayed) {
  const withoutFallback = (trial) => media.preload(trial).items();
  const items = await loadInTime({ key: clip.url, media: { a: clip } }, {}, withoutFallback);
  const found = await difference({ ...clip, picture: items.a.picture });
  if (document.hidden) throw new Fault("hidden");
  if (found || !isPlayed) return found;
  await media.rewind(items.a);
  await play(items, {});
  if (media.delivery.allPacked) throw new Fault("dropped"); // so many that a trial would have given up on streams
  return null;
}

/** A stumble has a second chance, and an interruption any number. */
async function tryClip(clip, isPlayed, waiting) {
  for (let chances = 2; chances; ) {
    try {
      await waiting.forScreen();
      return await doubtAbout(clip, isPlayed);
    } catch (error) {
      if (!(error instanceof Fault || error instanceof media.LoadFailure)) throw error;
      if (error.kind === "network") await waiting.forNetwork();
      else if (SLOWNESS.includes(error.message)) chances -= 1;
      else if (["codec", "refused"].includes(error.message)) return "unplayable";
      else if (!INTERRUPTIONS.includes(error.message)) return "unloaded";
    } finally {
      media.delivery.allPacked = false;
      await sleep(media.OFF_SCREEN_MS);
      media.clear();
    }
  }
  return "slow";
}

/** Each clip must decode to the measured samples. The last is the heaviest, and must keep up as well. */
async function prove(codec, clips, waiting) {
  if (media.delivery.allPacked) return "packed";
  if (!canPlay(codec)) return "unplayable";
  media.delivery.codecs = [codec];
  for (const clip of clips) {
    const doubt = await tryClip(clip, clip === clips.at(-1), waiting);
    if (doubt) return doubt;
  }
  return "proved";
}

/** Settles which codecs are sent as they are, and resolves with what came of each. None need be. */
async function proveCodecs(proofs, waiting) {
  const outcomes = {};
  for (const [codec, clips] of Object.entries(proofs)) outcomes[codec] = await prove(codec, clips, waiting);
  media.delivery.codecs = Object.keys(outcomes).filter((codec) => outcomes[codec] === "proved");
  return outcomes;
}

/** A codec that was not proved comes packed. Its heaviest clip is played so, unless such frames just were. */
async function playUnproved(proofs, played, result) {
  const pixelRate = ({ width, height, fps }) => width * height * fps;
  const unproved = Object.keys(proofs).filter((codec) => !media.delivery.codecs.includes(codec));
  const [clip] = unproved.map((codec) => proofs[codec].at(-1)).toSorted((a, b) => pixelRate(b) - pixelRate(a));
  if (!clip || media.delivery.nearLossless) return;
  if (Object.values(played).some((item) => item.reel && pixelRate(item) >= pixelRate(clip))) return;
  const earlierMs = result.load_ms;
  await sleep(media.OFF_SCREEN_MS);
  await play(await loadInTime({ key: clip.url, media: { a: clip } }, result), result);
  result.load_ms = Math.max(earlierMs, result.load_ms);
}

/** Any machine may stumble once, so there is a second chance. It has no streams, in case their decoder was the cause. */
async function attempt(plan, waiting) {
  const result = { nearLossless: media.delivery.nearLossless, problem: knownObstacle(plan) };
  if (result.problem) return result;
  if (!result.nearLossless) result.codecs = await proveCodecs(plan.proofs, waiting);
  const wasPacked = media.delivery.allPacked;
  for (let chances = 2; chances; ) {
    try {
      await waiting.forScreen();
      const isFresh = await isLineInDoubt(waiting.forNetwork);
      mark(true);
      const items = await loadInTime({ key: "rehearsal", media: plan.media, isFresh }, result);
      await play(items, result);
      await playUnproved(plan.proofs, items, result);
      if (media.delivery.allPacked && result.codecs) {
        for (const codec of media.delivery.codecs) result.codecs[codec] = "packed";
      }
      return { ...result, problem: null };
    } catch (error) {
      if (!(error instanceof Fault || error instanceof media.LoadFailure)) throw error;
      const isSlow = SLOWNESS.includes(error.message);
      Object.assign(result, { problem: isSlow ? "weak" : error.message, status: error.status });
      if (error.kind === "network") await waiting.forNetwork();
      else if (!INTERRUPTIONS.includes(error.message)) chances = isSlow ? chances - 1 : 0;
      if (isSlow && chances) media.turnToPacked();
    } finally {
      mark(false);
      await sleep(media.OFF_SCREEN_MS);
      media.clear();
    }
  }
  media.delivery.allPacked = wasPacked;
  return result;
}

/** Resolves, once this station has shown that it can keep up, with how long its heaviest load took. */
export async function rehearse(waiting) {
  for (;;) {
    const plan = await ask("rehearsal", null, waiting.forNetwork).catch(() => ({ media: {} }));
    if (!Object.keys(plan.media).length) return 0; // stills, or the test has closed
    let result;
    for (const nearLossless of plan.nearLossless ? [false, true] : [false]) {
      media.delivery.nearLossless = nearLossless;
      result = await attempt(plan, waiting);
      await ask("rehearsal/result", result, waiting.forNetwork).catch(() => {});
      if (!result.problem) return result.load_ms;
      if (result.problem === "http") break;
    }
    hasCrashed = false;
    const figures = { seconds: Math.round(result.load_ms / 1000), gigabytes: (plan.memoryBytes / 1e9).toFixed(1) };
    const words = say(`problem_${result.problem}`, { ...configuration.largest, ...result, ...figures });
    await screen.confirmWith(say("retry"), say("problem_title"), words, ...contactLines());
  }
}
