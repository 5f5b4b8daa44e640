// Keeps an experiment's files in this browser, so that none is fetched twice. Where storage fails, they are fetched.
// The server gives a name to each file that may be kept: see assessments/viewing/keeping.py.
import { describe, download, factsOf, LoadFailure } from "./download.js";
import { change, clearShelf, inTime, look, shelfOf } from "./shelf_database.js";
import { indexOf, readBack } from "./shelf_reading.js";
import { mayFit, Writer } from "./shelf_writing.js";

export { tidy } from "./shelf_tidying.js";
export { clearShelf };

// By name, the last load of each file that this page has begun.
const loads = new Map();
let crowdsMemory = false;

/** Takes a file's loads in turn, so that the second finds on the shelf what the first has fetched. */
function inTurn(name, load) {
  const loading = (loads.get(name) ?? Promise.resolve()).then(load);
  const ended = () => {};
  loads.set(name, loading.then(ended, ended));
  return loading;
}

/** The latest of the large files stands for the line, since a small one's time is mostly latency. */
function notePace(shelf, pace) {
  return change(shelf, ({ notes }) => {
    notes.get("pace").onsuccess = ({ target: { result: known } }) => {
      if (!known || pace.bytes > known.bytes / 2) notes.put(pace, "pace");
    };
  }).catch(() => {});
}

/** Resolves only when the writing is over, so none goes on while pictures are shown. */
async function fetchAndKeep(url, signal, onProgress, { isWanted, isHeld = false }) {
  let writer = null;
  let shelf = null;
  const copier = {
    isOnlyTaker: !isWanted,
    begin(headers) {
      const { name, length } = factsOf(headers);
      shelf = name && shelfOf(name);
      if (name && !isHeld && mayFit(length)) writer = new Writer(name);
    },
    async add(buffer) {
      await writer?.add(buffer);
      if (!isWanted && (!writer || writer.hasFailed)) throw new LoadFailure("room");
    },
    async finish({ lineMs, ...facts }) {
      await writer?.finish(facts);
      if (shelf) await notePace(shelf, { bytes: facts.length, ms: lineMs });
    },
  };
  try {
    return await download(url, signal, onProgress, copier);
  } catch (error) {
    await writer?.abandon();
    throw error;
  }
}

/** As `download`, but from the shelf if the file is there, and on to it if not. `isFresh` fetches it regardless. */
export async function obtain(url, signal, onProgress, { isFresh = false } = {}) {
  const facts = crowdsMemory ? {} : await describe(url, signal);
  if (!facts.name) return download(url, signal, onProgress);
  try {
    return await inTurn(facts.name, async () => {
      const file = isFresh ? null : await readBack(facts, signal, onProgress);
      const isHeld = isFresh && Boolean(await indexOf(facts.name));
      return file ?? fetchAndKeep(url, signal, onProgress, { isWanted: true, isHeld });
    });
  } catch (error) {
    if (!error.isOfBlob) throw error;
    // A private window's shelf lies in memory, where it can leave no room for the picture itself.
    crowdsMemory = true;
    await inTime(() => clearShelf(shelfOf(facts.name))).catch(() => {});
    return download(url, signal, onProgress);
  }
}

/** The file's index once it is held, or undefined if there is no room for it. */
async function stockOne({ url, name }, signal, onBytes) {
  const known = name && (await indexOf(name));
  if (known) return known;
  const facts = await describe(url, signal);
  if (!facts.name) return undefined;
  return inTurn(facts.name, async () => {
    if (!(await indexOf(facts.name)) && mayFit(facts.length)) {
      await fetchAndKeep(url, signal, onBytes, { isWanted: false }).catch((error) => {
        if (error.kind !== "room") throw error;
      });
    }
    return indexOf(facts.name);
  });
}

/**
 * Puts files, given as [{ url, name? }], on their shelf without holding them in memory. Those that are there are skipped.
 * `onProgress` is given { bytes, files, share }: the bytes held or arriving, the files dealt with, and the share of the
 * next that has come. Resolves with { held, noRoom, bytes }, of which the first two list the files as they were given.
 * Rejects with a LoadFailure if one cannot be fetched, and may then be called again.
 */
export async function stock(files, onProgress = () => {}, signal = new AbortController().signal) {
  const result = { held: [], noRoom: [], bytes: 0 };
  const report = (share, arriving) => {
    onProgress({ bytes: result.bytes + arriving, files: result.held.length + result.noRoom.length, share });
  };
  for (const file of files) {
    const index = await stockOne(file, signal, report);
    (index ? result.held : result.noRoom).push(file);
    result.bytes += index?.length ?? 0;
    report(0, 0);
  }
  return result;
}

/** How long the heaviest trial would take to fetch, at the pace last seen. 0 if all is held, or nothing was fetched. */
export async function slowestFetchMs({ shelf, names, mostBytes }) {
  try {
    const held = new Set(await look(shelf, ({ files }) => files.getAllKeys()));
    const pace = await look(shelf, ({ notes }) => notes.get("pace"));
    if (!pace || names.every((name) => held.has(name))) return 0;
    return pace.ms * Math.max(1, mostBytes / pace.bytes);
  } catch {
    return 0;
  }
}
