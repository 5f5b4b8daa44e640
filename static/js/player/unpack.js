// Reads packed frames (docs/formats.md), four samples at a time in one 32-bit number.
const EVEN = 0x00ff00ff; // two samples, each with a spare byte above it to catch carries
export const MATRICES = { 1: "bt709", 6: "smpte170m", 9: "bt2020-ncl" };
export const HEADER_BYTES = 28;
/** A frame's buffer must be this much longer than the frame, since a row is always read as four bytes. */
export const SPARE_BYTES = 4;

/** Null if these bytes do not open a packed file of a version that is known here. */
export function readHeader(bytes) {
  if (bytes.length < HEADER_BYTES || String.fromCharCode(...bytes.subarray(0, 5)) !== "VQPF\x01") return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const [width, height, frames] = [8, 12, 16].map((at) => view.getUint32(at, true));
  const colorSpace = {
    primaries: "bt709",
    transfer: "iec61966-2-1",
    matrix: MATRICES[bytes[5]],
    fullRange: !!bytes[6],
  };
  return { width, height, frames, fps: view.getFloat64(20, true), colorSpace };
}

/** `start` and `stride` count fours of samples. Returns where the next plane begins in `view`. */
function unpackPlane(view, from, plane, before, { start, stride, rows }) {
  let at = from;
  for (let top = start; top < start + rows * stride; top += 8 * stride) {
    for (let corner = top; corner < top + stride; corner += 1) {
      const opening = view.getUint8(at);
      const bits = opening & 15;
      const usesAbove = opening >> 4 === 1 ? 0 : EVEN;
      const usesBefore = opening >> 4 === 0 ? 0 : EVEN;
      const pairMask = (1 << (2 * bits)) - 1;
      const mask = Math.imul((1 << bits) - 1, 0x10001);
      const bias = Math.imul(256 - ((1 << bits) >> 1), 0x10001);
      const above = plane[corner - stride];
      const wasAbove = before[corner - stride];
      let even = ((above & EVEN) + 0x01000100 - (wasAbove & usesBefore)) | 0;
      let odd = (((above >> 8) & EVEN) + 0x01000100 - ((wasAbove >> 8) & usesBefore)) | 0;
      at += 1;
      for (let row = 0, place = corner, nibble = 0; row < 8; row += 1, place += stride, nibble += bits) {
        const four = view.getInt32(at + (nibble >> 1), true) >> ((nibble & 1) << 2);
        const pairs = (four & pairMask) | (((four >> (2 * bits)) & pairMask) << 16);
        const was = before[place];
        even = ((even & usesAbove) + (pairs & mask) + bias) | 0;
        odd = ((odd & usesAbove) + ((pairs >> bits) & mask) + bias) | 0;
        plane[place] = ((even + (was & usesBefore)) & EVEN) | (((odd + ((was >> 8) & usesBefore)) & EVEN) << 8);
      }
      at += 4 * bits;
    }
  }
  return at;
}

export class Unpacker {
  constructor({ width, height, colorSpace }) {
    const [codedWidth, codedHeight] = [width, height].map((side) => 16 * Math.ceil(side / 16));
    let length = 0;
    this.planes = [1, 2, 2].map((shrink) => {
      const [stride, rows] = [codedWidth / shrink / 4, codedHeight / shrink];
      const start = length + stride; // below a row of zeros
      length = start + rows * stride;
      return { start, stride, rows, width: Math.ceil(width / shrink), height: Math.ceil(height / shrink) };
    });
    this.samples = new Int32Array(length);
    this.before = new Int32Array(length);
    this.bare = new Uint8Array(this.planes.reduce((sum, plane) => sum + plane.width * plane.height, 0));
    this.form = { format: "I420", codedWidth: width, codedHeight: height, colorSpace };
  }

  /** The planes with no padding, since Firefox ignores the offsets in a VideoFrame's `layout`. */
  #trimmed() {
    const bytes = new Uint8Array(this.samples.buffer);
    let at = 0;
    for (const { start, stride, width, height } of this.planes) {
      const [runs, length] = width === 4 * stride ? [1, width * height] : [height, width];
      for (let run = 0, from = 4 * start; run < runs; run += 1, from += 4 * stride, at += length) {
        this.bare.set(bytes.subarray(from, from + length), at);
      }
    }
    return this.bare;
  }

  rewind() {
    this.samples.fill(0);
  }

  /** Frames must come in order. Throws a RangeError on one that is damaged. */
  next(buffer, timestamp) {
    [this.samples, this.before] = [this.before, this.samples];
    const view = new DataView(buffer);
    const end = this.planes.reduce((at, plane) => unpackPlane(view, at, this.samples, this.before, plane), 0);
    if (end !== buffer.byteLength - SPARE_BYTES) throw new RangeError("The frame is damaged.");
    return new VideoFrame(this.#trimmed(), { ...this.form, timestamp });
  }
}
