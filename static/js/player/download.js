// Fetches one file wholly into memory, and tells apart the ways in which that fails.
import { HEADER_BYTES, readHeader, SPARE_BYTES } from "./unpack.js";

const SILENCE_MS = 30_000;

/** `kind` is "network", "http", "codec" or "memory". */
export class LoadFailure extends Error {
  constructor(kind, status) {
    super(kind);
    Object.assign(this, { kind, status });
  }
}

function allocate(length) {
  try {
    return new Uint8Array(length);
  } catch {
    throw new LoadFailure("memory");
  }
}

/** A response's bytes, in pieces of any length. A slow download may take any time; a silent one is given up. */
class Body {
  received = 0;
  #rest = new Uint8Array();

  constructor(response, stillAlive) {
    this.reader = response.body.getReader();
    this.stillAlive = stillAlive;
  }

  /** The next piece, or undefined at the end. */
  async piece() {
    const rest = this.#rest;
    this.#rest = new Uint8Array();
    if (rest.length) return rest;
    const { value } = await this.reader.read();
    this.stillAlive();
    this.received += value?.length ?? 0;
    return value;
  }

  /** Fills the array as far as there are bytes, and returns that part. */
  async into(bytes) {
    let filled = 0;
    while (filled < bytes.length) {
      const piece = await this.piece();
      if (!piece) break;
      const used = piece.subarray(0, bytes.length - filled);
      bytes.set(used, filled);
      filled += used.length;
      this.#rest = piece.subarray(used.length);
    }
    return bytes.subarray(0, filled);
  }

  async exactly(length, spare = 0) {
    const bytes = await this.into(allocate(length + spare).subarray(0, length));
    if (bytes.length < length) throw new LoadFailure("network");
    return bytes.buffer;
  }
}

/** A buffer for each frame, since one buffer or blob for the whole would pass browsers' limits. */
async function readPacked(body, header, onProgress) {
  const buffers = [];
  while (buffers.length < header.frames) {
    const length = new DataView(await body.exactly(4)).getUint32(0, true);
    onProgress(buffers.push(await body.exactly(length, SPARE_BYTES)) / header.frames);
  }
  await body.piece();
  return { header, buffers };
}

async function readBlob(body, opening, headers, onProgress) {
  const pieces = [];
  for (let piece = opening; piece; piece = await body.piece()) {
    pieces.push(piece);
    onProgress(Math.min(1, body.received / headers.get("Content-Length")));
  }
  // The server gives every exact video one type, so that none stands out.
  const type = headers.get("Content-Type").replace("application/octet-stream", "video/mp4");
  try {
    const blob = new Blob(pieces, { type });
    await blob.slice(-1).arrayBuffer(); // a blob that found no room fails only when it is read
    return { blob };
  } catch {
    throw new LoadFailure("memory");
  }
}

/** Resolves with { blob }, or for packed frames { header, buffers }. `onProgress` is given the share that has come. */
export async function download(url, signal, onProgress) {
  const controller = new AbortController();
  let timer;
  const stillAlive = () => {
    clearTimeout(timer);
    timer = setTimeout(() => controller.abort(), SILENCE_MS);
  };
  signal.addEventListener("abort", () => controller.abort());
  try {
    signal.throwIfAborted();
    stillAlive();
    const response = await fetch(url, { signal: controller.signal });
    if (response.status === 503 && response.headers.has("Retry-After")) {
      await new Promise((resolve) => setTimeout(resolve, 1000 + 2000 * Math.random())); // busy with other downloads
      return await download(url, signal, onProgress);
    }
    if (!response.ok) throw new LoadFailure("http", response.status);
    const body = new Body(response, stillAlive);
    const opening = await body.into(new Uint8Array(HEADER_BYTES));
    const header = readHeader(opening);
    return await (header
      ? readPacked(body, header, onProgress)
      : readBlob(body, opening, response.headers, onProgress));
  } catch (error) {
    controller.abort();
    throw error instanceof LoadFailure ? error : new LoadFailure(error instanceof RangeError ? "memory" : "network");
  } finally {
    clearTimeout(timer);
  }
}
