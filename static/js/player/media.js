// Loads a trial's pictures wholly into memory, and frees them again. At most two trials are held.
import { element, sleep } from "./dom.js";

const DECODE_MS = 20_000;
const SILENCE_MS = 30_000;
const held = new Map();

/** `kind` is "network", "http" or "codec". */
export class LoadFailure extends Error {
  constructor(kind, status) {
    super(kind);
    Object.assign(this, { kind, status });
  }
}

async function download(url) {
  // A slow download may take any time; one that has gone silent is given up.
  const controller = new AbortController();
  let timer;
  const stillAlive = () => {
    clearTimeout(timer);
    timer = setTimeout(() => controller.abort(), SILENCE_MS);
  };
  try {
    stillAlive();
    const response = await fetch(url, { signal: controller.signal });
    if (response.status === 503 && response.headers.has("Retry-After")) {
      await sleep(1000 + 2000 * Math.random()); // the server is busy with other downloads
      return await download(url);
    }
    if (!response.ok) throw new LoadFailure("http", response.status);
    const watch = new TransformStream({
      transform(chunk, output) {
        stillAlive();
        output.enqueue(chunk);
      },
    });
    const headers = { "Content-Type": response.headers.get("Content-Type") };
    return await new Response(response.body.pipeThrough(watch), { headers }).blob();
  } catch (error) {
    throw error instanceof LoadFailure ? error : new LoadFailure("network");
  } finally {
    clearTimeout(timer);
  }
}

function once(target, type) {
  return new Promise((resolve, reject) => {
    const settle = (event) => {
      clearTimeout(timer);
      target.removeEventListener(type, settle);
      target.removeEventListener("error", settle);
      if (event?.type === type) resolve();
      else reject(new LoadFailure("codec"));
    };
    const timer = setTimeout(settle, DECODE_MS);
    target.addEventListener(type, settle);
    target.addEventListener("error", settle);
  });
}

/** Leaves a video paused on its first frame, decoded and ready to be shown. */
export function rewind(video) {
  video.pause();
  video.currentTime = 0;
  return once(video, "seeked");
}

async function decoded(blob, description, made) {
  const isVideo = Boolean(description.fps);
  const options = { muted: true, playsInline: true, preload: "auto", disablePictureInPicture: true };
  const picture = isVideo ? element("video", { ...options, disableRemotePlayback: true }) : element("img", { alt: "" });
  made.push(picture);
  document.getElementById("pictures").append(picture);
  picture.src = URL.createObjectURL(blob);
  if (isVideo) {
    picture.load();
    await once(picture, "loadeddata");
  } else {
    await picture.decode().catch(() => Promise.reject(new LoadFailure("codec")));
  }
  return { ...description, picture };
}

/** Begins to download a trial. Decoding waits until its turn, so as not to hold more decoders than are needed. */
export function preload(trial) {
  if (!held.has(trial.key)) {
    const blobs = Promise.all(Object.values(trial.media).map(({ url }) => download(url)));
    blobs.catch(() => held.delete(trial.key));
    held.set(trial.key, { blobs, made: [] });
  }
  return held.get(trial.key);
}

/** The trial's pictures by slot, ready to show. */
export async function load(trial) {
  const entry = preload(trial);
  try {
    const blobs = await entry.blobs;
    free(entry);
    const slots = Object.entries(trial.media);
    const items = await Promise.all(slots.map(([, description], i) => decoded(blobs[i], description, entry.made)));
    return Object.fromEntries(slots.map(([slot], index) => [slot, items[index]]));
  } catch (error) {
    free(entry);
    held.delete(trial.key);
    throw error;
  }
}

function free(entry) {
  for (const picture of entry.made.splice(0)) {
    URL.revokeObjectURL(picture.src);
    picture.removeAttribute("src");
    picture.load?.(); // releases the decoder now, not when the element is collected
    picture.remove();
  }
}

export function keepOnly(trials) {
  for (const [key, entry] of held) {
    free(entry);
    if (!trials.some((trial) => trial.key === key)) held.delete(key);
  }
}
