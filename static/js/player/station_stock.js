// Loads a station's files on to its shelf, however long that takes, and says how far it is.
import { canPlay } from "./abilities.js";
import { sleep } from "./dom.js";
import * as media from "./media.js";
import { ask } from "./server.js";
import { stock } from "./shelf.js";

const PACE_KNOWN_MS = 3000;

export function inBytes(bytes) {
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
}

function inTime(ms) {
  return ms < 90_000 ? `${Math.ceil(ms / 1000)} s` : `${Math.round(ms / 60_000)} min`;
}

/** Turns the shelf's reports into a share of the whole and words. Files that were already held do not count as pace. */
function meter(files, onProgress) {
  const before = [0];
  for (const { weight } of files) before.push(before.at(-1) + weight);
  const total = before.at(-1);
  const isSized = files.every(({ bytes }) => bytes !== null);
  const whole = isSized ? ` of ${inBytes(total)}` : "";
  const startedAt = performance.now();
  let last = { done: 0, share: 0 };
  let fetched = 0;
  return ({ bytes, files: count, share }) => {
    const done = before[count] + (share || 0) * (files[count]?.weight ?? 0);
    if (share || last.share) fetched += done - last.done;
    last = { done, share };
    const elapsed = performance.now() - startedAt;
    const hasPace = fetched > 0 && elapsed > PACE_KNOWN_MS;
    const left = hasPace ? `, about ${inTime(((total - done) * elapsed) / fetched)} left` : "";
    onProgress(done / total, inBytes(bytes) + whole + left);
  };
}

/** Every file of the test, in the form that this browser now asks for. */
export async function listFiles(onWait) {
  const { files } = await ask(media.address("files/"), null, onWait);
  return files.map((file) => ({ ...file, url: media.address(file.url) }));
}

/** The files that the rehearsal will ask for if all goes well, and so if each codec that can be tried is proved. */
export async function listRehearsalFiles(plan, onWait) {
  const proofs = Object.entries(plan.proofs).filter(([codec]) => canPlay(codec) && !media.delivery.allPacked);
  const clips = [...Object.values(plan.media), ...proofs.flatMap(([, each]) => each)];
  media.delivery.codecs = proofs.map(([codec]) => codec);
  const wanted = new Set(clips.map(({ url }) => media.address(url)));
  const files = await listFiles(onWait);
  media.delivery.codecs = [];
  return files.filter(({ url }) => wanted.has(url));
}

/** Resolves as `stock` does. `onFailure` is given each LoadFailure, after which it goes on where it was. */
export async function stockAll(files, onProgress, onFailure) {
  for (;;) {
    try {
      return await stock(files, meter(files, onProgress));
    } catch (error) {
      if (!(error instanceof media.LoadFailure)) throw error;
      onFailure(error);
      await sleep(3000);
    }
  }
}
