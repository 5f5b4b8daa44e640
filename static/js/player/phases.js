// Shows a trial's phases on the display's own clock, and logs what really happened.
//
// All times are requestAnimationFrame's. A change made in the callback for time t reaches the glass one refresh
// later, as does every other, so differences between them are the lengths that the observer saw.
import { PACKED } from "./abilities.js";
import { configuration } from "./dom.js";
import { Flipper } from "./flipper.js";
import { Frames, TrackFrames } from "./frames.js";
import { rewind, turnToPacked } from "./media.js";
import { advanceTogether } from "./reel.js";
import { deviceSize, framePeriod, isFullScreen, nextFrame, place } from "./screen.js";

const STALL_MS = 250;
const OVERRUN_MS = 2000;
// How long this browser took from play() to a running clock, of late. play() is called that much early.
const latencies = [];

export class Fault extends Error {}

/** Watches for whatever spoils a showing, and hands out frames until it does. */
class Watch {
  #stop = new AbortController();
  #fault = null;
  #wake = null;

  constructor(items, onFault) {
    this.onFault = onFault;
    const size = String(deviceSize());
    const on = (target, type, listener) => target.addEventListener(type, listener, { signal: this.#stop.signal });
    const check = () => {
      if (document.hidden) this.fail("hidden");
      else if (!isFullScreen()) this.fail("fullscreen");
      else if (String(deviceSize()) !== size) this.fail("resized");
    };
    on(document, "visibilitychange", check);
    on(document, "fullscreenchange", check);
    on(window, "resize", check);
    for (const { picture } of items) on(picture, "error", () => this.fail("codec"));
    check();
  }

  fail(fault) {
    if (this.#fault || this.#stop.signal.aborted) return;
    this.#fault = fault;
    this.onFault(fault); // at once: a page that is being closed runs nothing later
    this.#wake?.(); // a hidden page gets no frames
  }

  async frame() {
    const time = await new Promise((resolve) => {
      this.#wake = resolve;
      if (this.#fault) resolve();
      else nextFrame().then(resolve);
    });
    this.throwIfFailed();
    this.now = time;
  }

  throwIfFailed() {
    if (this.#fault) throw new Fault(this.#fault);
  }

  /** Whether the present frame is the nearest to that time, or past it. */
  hasReached(time) {
    return this.now + framePeriod() / 2 >= time;
  }

  async until(time) {
    while (!this.hasReached(time)) await this.frame();
  }

  close() {
    this.#stop.abort();
  }
}

function setShown(items, isShown) {
  for (const { picture } of items) picture.classList.toggle("shown", isShown);
}

class Showing {
  constructor(watch, log, isLastChance, keepsStreams) {
    Object.assign(this, { watch, log, isLastChance, keepsStreams });
  }

  /** On its last chance a trial is played out and voted on all the same; the server then marks the vote as flawed. */
  blemish(fault) {
    if (fault === "stall") this.log.stalls += 1;
    if (!this.isLastChance) this.watch.fail(fault);
  }

  begin(show, plannedMs) {
    this.end();
    this.start ??= this.watch.now;
    this.phase = { show, start_ms: this.watch.now - this.start, planned_ms: plannedMs };
    this.log.phases.push(this.phase);
  }

  end() {
    if (!this.phase) return;
    this.phase.ms = this.watch.now - this.start - this.phase.start_ms;
    if (!this.phase.frames && this.phase.ms - this.phase.planned_ms > STALL_MS) this.blemish("stall");
    this.phase = null;
  }

  async still(items, slot, ms, due, onShown) {
    await this.watch.until(due);
    setShown(items, true);
    this.begin(slot, ms);
    onShown();
    await this.watch.until(this.watch.now + ms);
    setShown(items, false);
  }

  async flip(items, ms, due, onShown) {
    await this.watch.until(due);
    const flipper = new Flipper(items, this.watch.now, ms);
    this.begin("flip", ms);
    onShown();
    try {
      for (const end = this.watch.now + ms; !this.watch.hasReached(end); await this.watch.frame()) {
        this.phase.flips = flipper.update(this.watch.now);
      }
    } finally {
      flipper.close();
    }
  }

  async video([item], slot, due, onShown) {
    const { picture: video, frames: count, fps } = item;
    const { watch } = this;
    const lengthMs = (count * 1000) / fps;
    while (item.isRewinding) await watch.frame();
    // Too early a start would hide the first frame, which is worse than holding it a little long.
    await watch.until(due - Math.max(0, Math.min(...latencies, latencies.length ? 200 : 0) - framePeriod() / 2));
    const frames = new Frames(video);
    const playedAt = watch.now;
    video.play().catch((error) => error.name !== "AbortError" && watch.fail("refused"));
    while (!watch.hasReached(due) && frames.origin === null) await watch.frame();
    video.classList.add("shown");
    this.begin(slot, lengthMs);
    onShown();
    const phase = Object.assign(this.phase, { frames: count });
    const shownAt = watch.now;
    let stalledAt = null;
    try {
      for (;;) {
        const isOnLastFrame = frames.mediaMs > lengthMs - 1500 / fps || video.ended;
        if (isOnLastFrame && watch.hasReached(video.ended ? 0 : (frames.origin ?? shownAt) + lengthMs)) break;
        const since = frames.lastTime ?? shownAt;
        if (watch.now - since > STALL_MS + 1000 / fps && stalledAt !== since) {
          stalledAt = since;
          this.blemish("stall");
        }
        if (watch.now - shownAt > lengthMs + OVERRUN_MS) watch.fail("endless");
        await watch.frame();
      }
    } finally {
      video.classList.remove("shown");
      const dropped = frames.close(count);
      if (video.ended || frames.mediaMs > lengthMs - 1500 / fps)
        Object.assign(phase, { shown: count - dropped, dropped });
      video.pause();
    }
    if (frames.firstOrigin !== undefined) latencies.unshift(frames.firstOrigin - playedAt);
    latencies.splice(5);
    // <video> drops a frame at each hiccup, where packed frames catch up. If those are sent anyway, change in time.
    const isNearLimit = 200 * phase.dropped > configuration.droppedPercent * count;
    if (isNearLimit && configuration.types.includes(PACKED) && !this.keepsStreams) turnToPacked();
    this.judge(phase);
  }

  judge({ dropped, frames }) {
    if (100 * dropped > configuration.droppedPercent * frames) this.blemish("dropped");
  }

  /** A frame may be one frame late, which a screen that is faster than the clip makes up. Any later, it is dropped. */
  async packed(items, slot, due, onShown) {
    const [item] = items;
    const reels = items.map((each) => each.reel);
    const { picture, reel, frames: count, fps } = item;
    const { watch } = this;
    const lengthMs = (count * 1000) / fps;
    while (item.isRewinding) await watch.frame();
    await watch.until(due);
    if (picture.paused) watch.fail("refused");
    const outlet = picture.play ? new TrackFrames(picture) : null;
    setShown(items, true);
    this.begin(slot, lengthMs);
    onShown();
    const phase = Object.assign(this.phase, { frames: count });
    const shownAt = watch.now;
    let [paintedAt, inTime, stalledAt] = [shownAt, 1, null];
    // A track's frame reaches the glass one refresh after a canvas's would.
    const isOver = () => watch.hasReached(Math.max(shownAt + lengthMs, paintedAt + (outlet ? 2 : 1) * framePeriod()));
    try {
      while (reel.index < count - 1 || !isOver()) {
        // Just under half a refresh, so that no common rate lies on the boundary, where jitter would decide.
        const wanted = Math.floor(((watch.now - shownAt + 0.45 * framePeriod()) * fps) / 1000);
        const since = Math.min(paintedAt, outlet?.lastTime ?? paintedAt);
        if (watch.now - since > STALL_MS + 1000 / fps && stalledAt !== since) {
          stalledAt = since;
          this.blemish("stall");
        }
        if (wanted > reel.index && advanceTogether(reels, Math.max(reel.index + 1, wanted - 1))) {
          paintedAt = watch.now;
          inTime += reel.index >= wanted - 1;
        }
        phase.dropped = reel.index + 1 - inTime;
        this.judge(phase);
        if (watch.now - shownAt > lengthMs + OVERRUN_MS) watch.fail("endless");
        await watch.frame();
      }
    } finally {
      setShown(items, false);
      phase.dropped = Math.min(reel.index + 1, reel.index + 1 - inTime + (outlet?.close() ?? 0));
      phase.shown = reel.index + 1 - phase.dropped;
    }
    this.judge(phase);
  }
}

/**
 * Resolves with the time at which the last picture left the screen, or rejects with a Fault.
 * `log` is filled as it goes. `onPlaced` is told when the pictures have their places, and `onPhase` of each phase as it
 * begins. With `keepsStreams`, dropped frames do not turn this browser to packed ones.
 */
export async function present(phases, items, log, options) {
  const { isLastChance, keepsStreams, firstDue, onPlaced, onPhase, onFault } = options;
  const all = Object.values(items);
  const watch = new Watch(all, onFault);
  const showing = new Showing(watch, log, isLastChance, keepsStreams);
  try {
    for (const [slot, item] of Object.entries(items)) place(item.picture, item, slot);
    onPlaced?.();
    await watch.frame();
    let due = Math.max(firstDue, watch.now + 250);
    for (const [index, phase] of phases.entries()) {
      const shown = ["ab", "flip"].includes(phase.show) ? [items.a, items.b] : [items[phase.show]];
      const [item] = shown;
      if (!item) {
        showing.begin("grey", phase.ms);
        onPhase(phase);
        due = watch.now + phase.ms;
      } else if (phase.show === "flip") {
        await showing.flip(shown, phase.ms, due, () => onPhase(phase));
      } else if (!item.fps) {
        await showing.still(shown, phase.show, phase.ms, due, () => onPhase(phase));
      } else {
        await showing[item.reel ? "packed" : "video"](shown, phase.show, due, () => onPhase(phase));
        if (phases.slice(index + 1).some((later) => later.show === phase.show)) prepareAgain(item, watch);
      }
    }
    showing.end();
    watch.throwIfFailed();
    return watch.now;
  } finally {
    watch.close();
    setShown(all, false);
  }
}

async function prepareAgain(item, watch) {
  item.isRewinding = true;
  await nextFrame(); // once the grey is up, or the first frame could flash in place of the last
  await rewind(item).catch(() => watch.fail("codec"));
  item.isRewinding = false;
}
