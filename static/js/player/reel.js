// A packed clip, ready to be shown frame by frame.
import { HAS_TRACKS } from "./abilities.js";
import { LoadFailure } from "./download.js";
import { canvasOutlet, trackOutlet } from "./outlets.js";

// How much is unpacked ahead of the screen, for each clip. assessments/viewing/costs.py counts on this figure.
const AHEAD_BYTES = 200e6;

export class Reel {
  /** The frame that was painted last. */
  index = -1;
  #waiting = [];
  #round = 0;
  #filling = null;
  #worker = new Worker(new URL("unpacking_worker.js", import.meta.url), { type: "module" });
  #outlet;

  /** Takes the clip's buffers over. It makes its own outlet, unless it is to share one. */
  constructor(clip, { outlet, onCanvas = !HAS_TRACKS } = {}) {
    const { width, height, frames } = clip.header;
    this.ahead = Math.min(frames, 100, Math.max(8, Math.round(AHEAD_BYTES / (1.5 * width * height))));
    this.#outlet = outlet ?? (onCanvas ? canvasOutlet(clip.header) : trackOutlet());
    this.picture = this.#outlet.picture;
    this.#worker.onmessage = ({ data: { frame, round } }) => {
      if (round !== this.#round) return frame.close();
      if (this.#waiting.push(frame) === this.ahead) this.#filling?.resolve();
    };
    this.#worker.onerror = ({ message }) => {
      // With no message, it is the worker's script that could not be fetched.
      const kind = !message ? "network" : /alloc|memory|create a VideoFrame/i.test(message) ? "memory" : "codec";
      this.#filling?.reject(new LoadFailure(kind));
      this.picture.dispatchEvent(new Event("error"));
      return true;
    };
    // Firefox refuses a frame of odd size. The canvas cuts the added row or column off again.
    const even = !onCanvas ? {} : { width: width + (width % 2), height: height + (height % 2) };
    this.#worker.postMessage({ clip: { ...clip, header: { ...clip.header, ...even } }, count: 0 }, clip.buffers);
  }

  /** Resolves once the opening frames are unpacked. None is painted yet. */
  fill() {
    this.#discard();
    this.index = -1;
    this.#worker.postMessage({ rewind: true, count: this.ahead, round: this.#round });
    return new Promise((resolve, reject) => {
      this.#filling = { resolve, reject };
    });
  }

  /** The latest frame that could be painted now. */
  get ready() {
    return this.index + this.#waiting.length;
  }

  /** Paints that frame, or the latest before it that is unpacked. Returns whether there was a new one. */
  advance(index) {
    const passed = this.#waiting.splice(0, Math.max(0, index - this.index));
    if (!passed.length) return false;
    this.index += passed.length;
    this.#worker.postMessage({ count: passed.length, round: this.#round });
    this.#outlet.paint(passed.pop());
    for (const frame of passed) frame.close();
    return true;
  }

  #discard() {
    this.#round += 1;
    for (const frame of this.#waiting.splice(0)) frame.close();
  }

  close() {
    this.#discard();
    this.#worker.terminate();
    this.#outlet.stop();
  }
}

/** Paints the same frame of each reel: that one, or the latest before it that all have. Returns whether it is new. */
export function advanceTogether(reels, index) {
  const common = Math.min(index, ...reels.map((reel) => reel.ready));
  return reels.map((reel) => reel.advance(common))[0];
}
