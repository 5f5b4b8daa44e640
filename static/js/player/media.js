// Loads a trial's pictures wholly into memory, and frees them again. One trial is held at a time.
import { canPlay, HAS_TRACKS, PACKED, STREAM } from "./abilities.js";
import { configuration, element } from "./dom.js";
import { download, LoadFailure } from "./download.js";
import { jointOutlets } from "./outlets.js";
import { Reel } from "./reel.js";
import { gapBetween } from "./screen.js";
import { obtain } from "./shelf.js";

export { LoadFailure };

/** A video turns black as it is freed, and that can reach the screen before the grey that was to hide it. */
export const OFF_SCREEN_MS = 100;
const MAY_USE_TRACKS = HAS_TRACKS && !configuration.avoidsVideo;
// Two tracks may reach the screen a refresh apart. One joint track cannot, nor can two canvases.
const USES_TRACKS = MAY_USE_TRACKS && !configuration.sideBySide;
const DECODE_MS = 20_000;
const holder = document.getElementById("pictures");
let held = null;

/** How this station is served. The rehearsal settles it. */
export const delivery = {
  nearLossless: false,
  // A canvas and a <video> may turn the same values into slightly different colours, so they are never mixed.
  allPacked: configuration.packable && (!canPlay(STREAM) || (configuration.types.includes(PACKED) && !USES_TRACKS)),
  // Those that this browser has proved. Streams of any other codec but H.264 come as packed frames.
  codecs: [],
};

/** Asks for streams as packed frames from now on, if that is a change. They are the same pictures. */
export function turnToPacked() {
  const isChange = configuration.packable && canPlay(PACKED) && !delivery.allPacked && !delivery.nearLossless;
  const getsStreams = configuration.types.includes(STREAM) || delivery.codecs.length > 0;
  if (isChange && getsStreams) delivery.allPacked = true;
  return isChange && delivery.allPacked;
}

/** The URL with this browser's present query. */
export function address(url) {
  if (delivery.nearLossless) return `${url}?as=near-lossless`;
  if (delivery.allPacked) return `${url}?as=packed`;
  return delivery.codecs.length ? `${url}?plays=${delivery.codecs.join(",")}` : url;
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

/** Leaves a clip on its first frame, decoded and ready to be shown. */
export async function rewind({ picture, reel }) {
  if (reel) {
    await reel.fill();
    reel.advance(0);
  } else {
    picture.pause();
    picture.currentTime = 0;
    await once(picture, "seeked");
  }
}

class Held {
  startedAt = performance.now();
  #stop = new AbortController();
  #made = [];
  #joint = null;

  constructor(trial) {
    this.trial = trial;
    this.shares = Object.values(trial.media).map(() => 0);
    this.files = Promise.all(Object.values(trial.media).map(({ url }, index) => this.#fetch(url, index)));
    const noteTime = () => Object.assign(this, { loadMs: performance.now() - this.startedAt });
    this.files.then(noteTime, () => {}); // a failure is reported when its turn comes
  }

  async #fetch(url, index) {
    const asked = [address(url), this.#stop.signal, (share) => this.shares.splice(index, 1, share)];
    const file = await (configuration.keeps ? obtain(...asked, { isFresh: this.trial.isFresh }) : download(...asked));
    if (file.blob) return file;
    if (this.#stop.signal.aborted) throw new LoadFailure("network");
    const { header } = file;
    if (configuration.sideBySide && MAY_USE_TRACKS && header.width % 2 === 0) {
      this.#joint ??= jointOutlets(header, gapBetween(header.width), configuration.greyLevel);
    }
    const reel = new Reel(file, { outlet: this.#joint?.[index], onCanvas: !USES_TRACKS && !this.#joint });
    this.#made.push(reel);
    await reel.fill();
    return { reel };
  }

  /** A file's decoder waits until its turn, so as not to hold more of them than are needed. */
  async #ready({ blob, reel }, description) {
    const options = { muted: true, playsInline: true, preload: "auto", disablePictureInPicture: true };
    const picture =
      reel?.picture ??
      (description.fps ? element("video", { ...options, disableRemotePlayback: true }) : element("img", { alt: "" }));
    holder.append(picture);
    if (reel) {
      picture.play?.().catch(() => {}); // a refusal shows as a stall
      reel.advance(0);
      if (picture.play) await once(picture, "loadeddata");
      return { ...description, picture, reel };
    }
    picture.src = URL.createObjectURL(blob);
    this.#made.push({ close: () => releaseElement(picture) });
    if (description.fps) await once(picture, "loadeddata");
    else await picture.decode().catch(() => Promise.reject(new LoadFailure("codec")));
    return { ...description, picture };
  }

  async items() {
    const files = await this.files;
    this.isUsed = true;
    holder.replaceChildren();
    const slots = Object.entries(this.trial.media);
    const items = await Promise.all(slots.map(([, description], index) => this.#ready(files[index], description)));
    return Object.fromEntries(slots.map(([slot], index) => [slot, items[index]]));
  }

  release() {
    this.#stop.abort();
    for (const each of this.#made.splice(0)) each.close();
  }
}

function releaseElement(picture) {
  URL.revokeObjectURL(picture.src);
  picture.removeAttribute("src");
  picture.load?.(); // releases the decoder now, not when the element is collected
}

/** How long the trial that is held took to come. */
export function loadMs() {
  return held.loadMs;
}

export function release() {
  held?.release();
  held = null;
}

export function clear() {
  release();
  holder.replaceChildren();
}

/** Begins to load a trial, in place of the one that is held. Returns { startedAt, shares }. */
export function preload(trial) {
  if (held?.trial.key !== trial.key || held.isUsed) {
    release();
    held = new Held(trial);
  }
  return held;
}

/** The trial's pictures by slot, ready to show. */
export async function load(trial) {
  try {
    return await preload(trial).items();
  } catch (error) {
    clear();
    if (error.kind !== "codec" || !turnToPacked()) throw error;
    return load(trial);
  }
}
