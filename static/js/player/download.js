// Fetches one file wholly into memory, and tells apart the ways in which that fails.
import { HEADER_BYTES, readHeader, SPARE_BYTES } from "./unpack.js";

const SILENCE_MS = 30_000;
const PIECE_BYTES = 2 ** 20;
// Of all downloads together, to tell each one's share of the line.
let receivedByAll = 0;

/** `kind` is "network", "http", "codec", "memory", or on a shelf "room". */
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
    receivedByAll += value?.length ?? 0;
    return value;
  }

  /** The first bytes, which are then read again. */
  async peek(length) {
    const opening = await this.into(new Uint8Array(length));
    const rest = this.#rest;
    this.#rest = new Uint8Array(opening.length + rest.length);
    this.#rest.set(opening);
    this.#rest.set(rest, opening.length);
    return opening;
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
async function* framesOf(body, header) {
  await body.exactly(HEADER_BYTES);
  for (let frame = 1; frame <= header.frames; frame += 1) {
    const length = new DataView(await body.exactly(4)).getUint32(0, true);
    yield { buffer: await body.exactly(length, SPARE_BYTES), share: frame / header.frames };
  }
  await body.piece();
}

async function* piecesOf(body, length) {
  for (;;) {
    const bytes = await body.into(allocate(PIECE_BYTES));
    if (!bytes.length) return;
    const buffer = bytes.length < PIECE_BYTES ? bytes.slice().buffer : bytes.buffer;
    yield { buffer, share: Math.min(1, body.received / length) };
  }
}

/** Resolves with { blob }. */
export async function asBlob(buffers, type) {
  try {
    // The server gives every exact video one type, so that none stands out.
    const blob = new Blob(buffers, { type: type.replace("application/octet-stream", "video/mp4") });
    await blob.slice(-1).arrayBuffer(); // a blob that found no room fails only when it is read
    return { blob };
  } catch {
    throw Object.assign(new LoadFailure("memory"), { isOfBlob: true });
  }
}

/** A file's name if it may be kept, and its length if that is known. A proxy that compresses gives another length. */
export function factsOf(headers) {
  const length = headers.has("Content-Encoding") ? 0 : Number(headers.get("Content-Length"));
  return { name: headers.get("Vqweb-File"), length: length || null };
}

/** Resolves with what `read` makes of the answer. It is given the response, and a function to call on any sign of life. */
async function request(url, method, signal, read) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  let timer;
  const stillAlive = () => {
    clearTimeout(timer);
    timer = setTimeout(abort, SILENCE_MS);
  };
  signal.addEventListener("abort", abort);
  try {
    signal.throwIfAborted();
    stillAlive();
    const response = await fetch(url, { method, signal: controller.signal });
    if (response.status === 503 && response.headers.has("Retry-After")) {
      await new Promise((resolve) => setTimeout(resolve, 1000 + 2000 * Math.random())); // busy with other downloads
      return await request(url, method, signal, read);
    }
    if (!response.ok) throw new LoadFailure("http", response.status);
    return await read(response, stillAlive);
  } catch (error) {
    abort();
    throw error instanceof LoadFailure ? error : new LoadFailure(error instanceof RangeError ? "memory" : "network");
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  }
}

/** Resolves with a file's { name, length }, and fetches none of it. */
export function describe(url, signal) {
  return request(url, "HEAD", signal, (response) => factsOf(response.headers));
}

/**
 * Resolves with { blob }, or for packed frames { header, buffers }. `onProgress` is given the share and the bytes that
 * have come. A `copier` is handed the file as it arrives, and if it `isOnlyTaker` none of it stays in memory.
 */
export function download(url, signal, onProgress, copier = null) {
  const [startedAt, receivedBefore] = [performance.now(), receivedByAll];
  return request(url, "GET", signal, async (response, stillAlive) => {
    const body = new Body(response, stillAlive);
    const header = readHeader(await body.peek(HEADER_BYTES));
    const type = response.headers.get("Content-Type");
    const pieces = header ? framesOf(body, header) : piecesOf(body, response.headers.get("Content-Length"));
    const buffers = [];
    copier?.begin(response.headers);
    for await (const { buffer, share } of pieces) {
      await copier?.add(buffer);
      if (!copier?.isOnlyTaker) buffers.push(buffer);
      onProgress(share, body.received);
    }
    const lineMs = ((performance.now() - startedAt) * body.received) / (receivedByAll - receivedBefore);
    await copier?.finish({ length: body.received, header, type, lineMs });
    return header ? { header, buffers } : asBlob(buffers, type);
  });
}
