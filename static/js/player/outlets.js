// The ways by which unpacked frames reach the screen. Each gives a `picture`, and can `paint` a frame on it and `stop`.
import { HAS_TRACKS } from "./abilities.js";

const RGB = { format: "RGBA" };

/** A live track puts the frames through <video>, as a clip's own stream goes, and costs half as much as a canvas. */
export function trackOutlet() {
  const track = new MediaStreamTrackGenerator({ kind: "video" });
  const writer = track.writable.getWriter();
  const options = { muted: true, playsInline: true, disablePictureInPicture: true, disableRemotePlayback: true };
  const picture = Object.assign(document.createElement("video"), options, { srcObject: new MediaStream([track]) });
  const paint = (frame) => writer.write(frame).catch(() => frame.close());
  const stop = () => {
    picture.pause(); // or the track's end turns it black, which on a busy machine can be seen before the grey
    track.stop();
  };
  return { picture, paint, stop };
}

/** Older browsers ignore the format that is asked for, and would give the planes as they are. */
function convertsToRgb(frame) {
  return frame.allocationSize(RGB) === 4 * frame.codedWidth * frame.codedHeight;
}

/** No <video> takes part, so a graphics driver has nothing that it could take for a film and enhance. */
export function canvasOutlet({ width, height }) {
  const picture = Object.assign(document.createElement("canvas"), { width, height });
  const pen = picture.getContext("2d", { alpha: false });
  let pixels;

  async function putPixels(frame) {
    pixels ??= new ImageData(frame.codedWidth, frame.codedHeight);
    try {
      await frame.copyTo(pixels.data, RGB);
      pen.putImageData(pixels, 0, 0);
    } catch {
      picture.dispatchEvent(new Event("error"));
    } finally {
      frame.close();
    }
  }

  function paint(frame) {
    // With no GPU, Chromium takes three times as long to draw a frame as to convert it, which is too long for 1080p50.
    if (HAS_TRACKS && convertsToRgb(frame)) return putPixels(frame);
    pen.drawImage(frame, 0, 0);
    frame.close();
  }

  return { picture, paint, stop: () => Object.assign(picture, { width: 1, height: 1 }) };
}

/** Two outlets, for clips of an even width, whose frames are set side by side in one frame of one track. */
export function jointOutlets({ width, height }, gap, greyLevel) {
  const track = trackOutlet();
  const across = 2 * width + gap;
  // Each plane has a spare row, since copyTo counts whole rows from an offset, and lets no planes overlap.
  const [luma, chroma] = [across * (height + 1), (across / 2) * (Math.ceil(height / 2) + 1)];
  const layout = (left) => [
    { offset: left, stride: across },
    { offset: luma + left / 2, stride: across / 2 },
    { offset: luma + chroma + left / 2, stride: across / 2 },
  ];
  const both = [];
  let samples;
  let painted = Promise.resolve();

  async function paintBoth(frames) {
    const [{ colorSpace, timestamp }] = frames;
    const grey = colorSpace.fullRange ? greyLevel : Math.round(16 + (219 * greyLevel) / 255);
    samples ??= new Uint8Array(luma + 2 * chroma).fill(grey).fill(128, luma);
    const form = { format: "I420", codedWidth: across, codedHeight: height, layout: layout(0), colorSpace, timestamp };
    try {
      await Promise.all(
        frames.map((frame, side) => frame.copyTo(samples, { layout: layout(side * (across - width)) })),
      );
      track.paint(new VideoFrame(samples, form));
    } finally {
      for (const frame of frames) frame.close();
    }
  }

  track.picture.jointWidth = across;
  return [0, 1].map((side) => ({
    ...track,
    paint(frame) {
      both[side] = frame;
      if (!both[0] || !both[1]) return;
      const frames = both.splice(0);
      painted = painted.then(() => paintBoth(frames)).catch(() => track.picture.dispatchEvent(new Event("error")));
    },
  }));
}
