// One trial, from its first picture to the end of its last grey. It ends in one way: with a vote or a void kept.
import { PictureCaption } from "./captions.js";
import { configuration, sleep } from "./dom.js";
import { OFF_SCREEN_MS } from "./media.js";
import { Fault, present } from "./phases.js";
import { makeScale } from "./scales.js";
import { describe, describeScales, hasPausedSince } from "./screen.js";
import { keep } from "./server.js";

let lastPictureAt = null;
const voidedForDrops = new Set();

/**
 * Resolves as soon as the outcome is kept, with { fault, isRepeated, restUntil }.
 * The next picture must not come before `restUntil`. `onVoting` is called when the pictures are over.
 */
export async function runTrial(trial, items, { playback, lastChance }, firstDue, onVoting) {
  const log = { ...describe(), ...describeScales(items), phases: [], stalls: 0 };
  const keepVoid = (fault) => keep(`trials/${trial.key}/void`, { playback, fault, log });
  const pictures = Object.values(items).map((item) => item.picture);
  const scale = makeScale(pictures);
  const caption = trial.caption ? new PictureCaption(trial.caption) : null;
  const onPlaced = () => {
    if (caption) log.caption_beside = Number(caption.place(pictures, scale.asideWidth));
  };
  const onPhase = (phase) => {
    if (log.phases.length === 1 && lastPictureAt !== null) {
      log.rest_ms = performance.now() - lastPictureAt;
      log.paused = Number(hasPausedSince(lastPictureAt));
    }
    caption?.show();
    scale.follow(phase);
  };
  try {
    // A station holds the streams, and would have to fetch every packed clip. One hiccup is not worth those waits.
    const keepsStreams = Boolean(configuration.station) && !voidedForDrops.has(trial.key);
    const options = { isLastChance: lastChance, keepsStreams, firstDue, onPlaced, onPhase, onFault: keepVoid };
    const openedAt = await present(trial.phases, items, log, options);
    lastPictureAt = openedAt;
    caption?.remove();
    scale.allowVote(trial.caption);
    const closing = configuration.strict ? [sleep(configuration.voteMaxMs).then(() => scale.standing())] : [];
    await sleep(OFF_SCREEN_MS);
    onVoting();
    const answer = await Promise.race([scale.vote, ...closing]);
    log.vote_ms = performance.now() - openedAt;
    log.late_ms = configuration.strict ? 0 : Math.max(0, log.vote_ms - configuration.voteMaxMs);
    if (answer) keep(`trials/${trial.key}/vote`, { playback, ...answer, log });
    else keepVoid("missed");
    return { restUntil: openedAt + configuration.voteMinMs };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    if (error.message === "dropped") voidedForDrops.add(trial.key);
    return { fault: error.message, isRepeated: !lastChance, restUntil: 0 };
  } finally {
    caption?.remove();
    scale.close();
  }
}
