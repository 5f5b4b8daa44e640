// Reads a file back from its shelf, and checks every byte of it.
import { checksum } from "./checksum.js";
import { asBlob } from "./download.js";
import { change, chunksOf, Hung, inTime, look, shelfOf } from "./shelf_database.js";

// Enough to keep the disk busy while a piece is checked.
const READS_AT_ONCE = 2;
// Chromium reads a Blob as a stream in half the time that slices take. Not every browser can read one so.
const PREFERS_STREAMS = navigator.userAgent.includes("Chrome/");
// Chromium collects a reader that nothing but its own read refers to, and that read then never ends.
const readers = new Set();

/** The checksum of an index itself, since a wrong frame rate or order of pieces would pass every other check. */
export function sealOf({ name, write, length, header, type, pieces }) {
  return checksum(new TextEncoder().encode(JSON.stringify([name, write, length, header, type, pieces])).buffer);
}

/** The index of a file that is held, or undefined. */
export function indexOf(name) {
  return look(shelfOf(name), ({ files }) => files.get(name)).catch(() => {});
}

/** Unless another tab has put a new copy in its place. */
function drop(name, write) {
  return change(shelfOf(name), ({ files, chunks }) => {
    files.get(name).onsuccess = ({ target }) => {
      if (target.result?.write === write) files.delete(name);
    };
    if (write) chunks.delete(chunksOf(write));
  }).catch(() => {});
}

async function streamPiece(reader, { length }) {
  let buffer = new ArrayBuffer(length);
  for (let filled = 0; filled < length; ) {
    const { value, done } = await reader.read(new Uint8Array(buffer, filled));
    if (done) throw new Error("The chunk is cut short.");
    buffer = value.buffer;
    filled += value.length;
  }
  return buffer;
}

async function streamChunk(blob, pieces) {
  const reader = blob.stream().getReader({ mode: "byob" });
  const buffers = [];
  readers.add(reader);
  try {
    for (const piece of pieces) buffers.push(await streamPiece(reader, piece));
    return buffers;
  } finally {
    readers.delete(reader);
    reader.cancel().catch(() => {});
  }
}

function sliceChunk(blob, pieces) {
  let end = 0;
  return Promise.all(
    pieces.map(({ length }) => {
      end += length;
      return blob.slice(end - length, end).arrayBuffer();
    }),
  );
}

/** Each piece is read straight into the buffer that it is played from. */
async function readChunk(blob, pieces) {
  const buffers = await (PREFERS_STREAMS ? streamChunk : sliceChunk)(blob, pieces);
  if (pieces.some(({ sum }, place) => checksum(buffers[place]) !== sum)) throw new Error("A piece is damaged.");
  return buffers;
}

async function readPieces({ name, write, pieces }, signal, onProgress) {
  const blobs = await look(shelfOf(name), ({ chunks }) => chunks.getAll(chunksOf(write)));
  const unread = [...Map.groupBy(pieces, (piece) => piece.chunk)];
  const read = [];
  const readOn = async () => {
    while (unread.length) {
      signal.throwIfAborted();
      const [chunk, itsPieces] = unread.shift();
      read[chunk] = await inTime(() => readChunk(blobs[chunk], itsPieces));
      onProgress(1 - unread.length / blobs.length);
    }
  };
  try {
    await Promise.all(Array.from({ length: READS_AT_ONCE }, readOn));
    return read.flat();
  } finally {
    unread.length = 0;
  }
}

/** The file as `download` gives it, or null if it is not held whole. `length` is the server's, where it knows one. */
export async function readBack({ name, length }, signal, onProgress) {
  const index = await indexOf(name);
  if (!index) return null;
  let buffers;
  try {
    if (index.seal !== sealOf(index) || index.name !== name) throw new Error("The index is damaged.");
    if (length && length !== index.length) throw new Error("The server's file is another.");
    buffers = await readPieces(index, signal, onProgress);
  } catch (error) {
    const mayBeSound = signal.aborted || error instanceof Hung || error instanceof RangeError;
    if (!mayBeSound) await drop(name, index.write);
    return null;
  }
  await change(shelfOf(name), ({ notes }) => notes.put(Date.now(), "used")).catch(() => {});
  return index.header ? { header: index.header, buffers } : asBlob(buffers, index.type);
}
