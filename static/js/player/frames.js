// What the browser itself says of the frames that it put on the screen.
import { framePeriod } from "./screen.js";

/** Follows a video's frames as the compositor presents them. */
export class Frames {
  shown = 1; // the first is presented while the video is still paused
  mediaMs = 0;
  origin = null; // when, by the latest frame, the first was due
  #presented = null;
  #handle;

  constructor(video) {
    this.video = video;
    this.droppedBefore = video.getVideoPlaybackQuality().droppedVideoFrames;
    const onFrame = (time, { mediaTime, presentedFrames, expectedDisplayTime }) => {
      // A busy page misses callbacks for frames that were shown all the same; the counter does not.
      if (mediaTime > 0) {
        this.shown += this.#presented === null ? 1 : presentedFrames - this.#presented;
        this.mediaMs = mediaTime * 1000;
        this.origin = Math.max(time, expectedDisplayTime - framePeriod()) - this.mediaMs;
        this.firstOrigin ??= this.origin;
        this.lastTime = time;
      }
      this.#presented = presentedFrames;
      this.#handle = video.requestVideoFrameCallback(onFrame);
    };
    this.#handle = video.requestVideoFrameCallback(onFrame);
  }

  /** Stops counting. Returns how many of the first `count` frames the observer did not get. */
  close(count) {
    this.video.cancelVideoFrameCallback(this.#handle);
    const byDecoder = this.video.getVideoPlaybackQuality().droppedVideoFrames - this.droppedBefore;
    return Math.min(count, Math.max(0, count - this.shown, byDecoder));
  }
}

/** The same for a live track, whose frames are counted by whoever writes them. */
export class TrackFrames {
  lastTime = performance.now();
  #handle;

  constructor(video) {
    this.video = video;
    this.droppedBefore = video.getVideoPlaybackQuality().droppedVideoFrames;
    const onFrame = (time) => {
      this.lastTime = time;
      this.#handle = video.requestVideoFrameCallback(onFrame);
    };
    this.#handle = video.requestVideoFrameCallback(onFrame);
  }

  /** Stops counting. Returns how many frames were written but never composited. */
  close() {
    this.video.cancelVideoFrameCallback(this.#handle);
    return this.video.getVideoPlaybackQuality().droppedVideoFrames - this.droppedBefore;
  }
}
