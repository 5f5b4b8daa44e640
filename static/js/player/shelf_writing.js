// Puts a file on its shelf as it arrives. It counts as held only once its index is there, which comes last.
import { checksum } from "./checksum.js";
import { change, chunksOf, inTime, putChunk, shelfOf } from "./shelf_database.js";
import { sealOf } from "./shelf_reading.js";
import { tidy } from "./shelf_tidying.js";

// Blobs, because browsers copy and compress other values, and limit their size.
const CHUNK_BYTES = 16e6;
// Firefox counts localStorage, where votes wait, against the same quota.
const VOTES_BYTES = 500e3;
const ABANDONED_MS = 120_000;
const ownWrites = new Set();
// Once the shelf has been found full: how much of that file went in. No larger one is tried.
let roomBytes = Infinity;

/** Whether a file may fit. The length of one that is packed as it is sent is not known. */
export function mayFit(length) {
  return (length ?? Infinity) <= roomBytes;
}

/** Removes what other pages began to write and have not touched since `time`. Resolves with whether there was any. */
async function sweep(shelf, time) {
  let isFound = false;
  await change(shelf, ({ writes, chunks }) => {
    writes.openCursor().onsuccess = ({ target: { result: cursor } }) => {
      if (cursor && cursor.value <= time && !ownWrites.has(cursor.key)) {
        chunks.delete(chunksOf(cursor.key));
        cursor.delete();
        isFound = true;
      }
      cursor?.continue();
    };
  });
  return isFound;
}

function lengthOf(buffers) {
  return buffers.reduce((sum, buffer) => sum + buffer.byteLength, 0);
}

function joined(buffers) {
  const bytes = new Uint8Array(lengthOf(buffers));
  let at = 0;
  for (const buffer of buffers) {
    bytes.set(new Uint8Array(buffer), at);
    at += buffer.byteLength;
  }
  return bytes;
}

/** Never rejects: after a failure it takes no more, and what it wrote is removed. */
export class Writer {
  hasFailed = false;
  // Each write has chunks of its own, so that two tabs cannot mix theirs.
  #write = crypto.getRandomValues(new Uint32Array(4)).join("-");
  #pieces = [];
  #gathered = [];
  #chunks = 0;
  #storedBytes = 0;
  #underWay;
  #worker = null;

  constructor(name) {
    Object.assign(this, { name, shelf: shelfOf(name) });
    ownWrites.add(this.#write);
    this.#underWay = this.#attempt(() => sweep(this.shelf, Date.now() - ABANDONED_MS));
  }

  /** Resolves when it is ready for the next piece. One chunk is written while the next is gathered. */
  async add(buffer) {
    if (this.hasFailed) return;
    this.#pieces.push({ chunk: this.#chunks, length: buffer.byteLength, sum: checksum(buffer) });
    this.#gathered.push(buffer);
    if (lengthOf(this.#gathered) >= CHUNK_BYTES) await this.#flush();
  }

  /** `facts` are the file's { length, header, type }. */
  async finish(facts) {
    if (this.#gathered.length) await this.#flush();
    await this.#underWay;
    this.#worker?.terminate();
    // The file stays only if this much more fits beside it.
    await this.#attempt(() => this.#put([new ArrayBuffer(VOTES_BYTES)], this.#chunks));
    await this.#attempt(() => this.#commit({ ...facts, name: this.name, write: this.#write, pieces: this.#pieces }));
  }

  async abandon() {
    this.hasFailed = true;
    await this.#underWay;
    this.#worker?.terminate();
    await this.#remove();
  }

  async #flush() {
    const [buffers, number] = [this.#gathered.splice(0), this.#chunks];
    this.#chunks += 1;
    await this.#underWay;
    this.#underWay = this.#attempt(() => this.#put(buffers, number));
  }

  async #put(buffers, number) {
    const [key, bytes] = [[this.#write, number], joined(buffers)];
    const { length } = bytes;
    await (length < CHUNK_BYTES ? putChunk(this.shelf, key, bytes) : inTime(() => this.#putInWorker(key, bytes)));
    this.#storedBytes += length;
  }

  #putInWorker(key, bytes) {
    this.#worker ??= new Worker(new URL("shelf_worker.js", import.meta.url), { type: "module" });
    return new Promise((resolve, reject) => {
      this.#worker.onmessage = ({ data: failure }) => (failure ? reject(new DOMException("", failure)) : resolve());
      this.#worker.onerror = reject;
      this.#worker.postMessage({ shelf: this.shelf, key, bytes }, [bytes.buffer]);
    });
  }

  #commit(index) {
    return change(this.shelf, ({ files, chunks, writes, notes }) => {
      chunks.delete([this.#write, this.#chunks]);
      writes.delete(this.#write);
      notes.put(Date.now(), "used");
      const written = chunks.count(chunksOf(this.#write));
      files.count(this.name).onsuccess = ({ target: held }) => {
        // Another tab may have been quicker, or have swept this write away.
        if (held.result) chunks.delete(chunksOf(this.#write));
        else if (written.result < this.#chunks) files.transaction.abort();
        else files.put({ ...index, seal: sealOf(index) }, this.name);
      };
    });
  }

  /** No file that is held gives way: the one to go would be needed again as soon as any other. */
  async #madeRoom() {
    return (await sweep(this.shelf, Date.now())) || inTime(tidy);
  }

  async #attempt(step) {
    if (this.hasFailed) return;
    try {
      await step();
    } catch (error) {
      const isFull = error.name === "QuotaExceededError";
      if (isFull && (await this.#madeRoom().catch(() => false))) return this.#attempt(step);
      if (isFull) roomBytes = Math.min(roomBytes, this.#storedBytes + CHUNK_BYTES, this.#takenBytes() - 1);
      this.hasFailed = true;
      await this.#remove();
    }
  }

  #takenBytes() {
    return this.#pieces.reduce((sum, { length }) => sum + length, 0);
  }

  #remove() {
    return change(this.shelf, ({ chunks, writes }) => {
      chunks.delete(chunksOf(this.#write));
      writes.delete(this.#write);
    }).catch(() => {});
  }
}
