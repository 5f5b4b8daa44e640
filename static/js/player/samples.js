// Compares what a <video> decodes with sums of the measured pictures.
import { MATRICES } from "./unpack.js";

const SEEK_MS = 20_000;
const FRAME_MS = 2000;
// CRC-32 as zlib has it, since crypto.subtle is hidden from a page on plain HTTP.
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit += 1) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** Of the Y, U and V planes in turn, or null if the frame is held in some other form, such as RGB. */
export async function sumOf(frame) {
  if (!["I420", "NV12"].includes(frame.format)) return null;
  const bytes = new Uint8Array(frame.allocationSize());
  const [, { offset: chroma }] = await frame.copyTo(bytes);
  let crc = -1;
  const add = (from, to, step) => {
    for (let at = from; at < to; at += step) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  };
  if (frame.format === "I420") add(0, bytes.length, 1);
  else {
    add(0, chroma, 1);
    add(chroma, bytes.length, 2);
    add(chroma + 1, bytes.length, 2);
  }
  return ~crc >>> 0;
}

function presentFrame(video) {
  try {
    return new VideoFrame(video);
  } catch {
    return null;
  }
}

/** By polling, since a paused video that is not shown may make no frame callback, and its frame lags behind a seek. */
async function frameAt(video, index, fps) {
  video.currentTime = (index + 0.5) / fps;
  const givenUpAt = performance.now() + SEEK_MS;
  let seekingAt = performance.now();
  while (!video.error && performance.now() < Math.min(givenUpAt, seekingAt + FRAME_MS)) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    if (video.seeking) seekingAt = performance.now();
    const frame = video.seeking ? null : presentFrame(video);
    if (frame && Math.round((frame.timestamp * fps) / 1e6) === index) return frame;
    frame?.close();
  }
  return null;
}

/** Packed frames are tagged so, and the stream must reach the screen as they do. */
function hasColours({ colorSpace }, { matrix, fullRange }) {
  const wanted = { primaries: "bt709", transfer: "iec61966-2-1", matrix: MATRICES[matrix], fullRange };
  return Object.entries(wanted).every(([tag, value]) => colorSpace[tag] === value);
}

/** How the video differs from what was measured, as "unplayable", "unreadable", "samples" or "colours", or null. */
export async function difference({ picture, fps, sums }) {
  for (const wanted of sums) {
    const frame = await frameAt(picture, wanted.frame, fps);
    if (!frame) return picture.error ? "unplayable" : "unreadable";
    try {
      const sum = await sumOf(frame).catch(() => null);
      if (sum === null) return "unreadable";
      if (sum !== wanted.sum) return "samples";
      if (!hasColours(frame, wanted)) return "colours";
    } finally {
      frame.close();
    }
  }
  return null;
}
