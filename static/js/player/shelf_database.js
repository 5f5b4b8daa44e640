// A shelf is one experiment's IndexedDB database. Storage may be off, full, evicted or hung, so all here may reject.
//   files    by name, the index of a file that is whole
//   chunks   by [write, number], a Blob of some of its pieces
//   writes   by write, when one that is unfinished last went on
//   notes    "used": when the shelf was, and "pace": how long a large file took to fetch

const PREFIX = "vqweb/shelf/1/";
const STORES = ["files", "chunks", "writes", "notes"];
const OPEN_MS = 4000;
const STEP_MS = 15_000;
const connections = new Map();
let overdue = 0;

export class Hung extends Error {}

/** Gives up on a step that takes too long. Until it ends, no other is begun, so the observer waits only once. */
export function inTime(begin, ms = STEP_MS) {
  return new Promise((resolve, reject) => {
    if (overdue) throw new Hung();
    const step = begin();
    const timer = setTimeout(() => {
      overdue += 1;
      step.catch(() => {}).then(() => (overdue -= 1));
      reject(new Hung());
    }, ms);
    step.then(resolve, reject).then(() => clearTimeout(timer));
  });
}

function answerTo(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function connect(shelf) {
  // Nothing is kept by a browser that could not find it again to clear it.
  if (!indexedDB.databases) throw new TypeError("This browser cannot list its databases.");
  const request = indexedDB.open(PREFIX + shelf, 1);
  request.onupgradeneeded = () => {
    for (const store of STORES) request.result.createObjectStore(store);
    request.transaction.objectStore("notes").put(Date.now(), "used");
  };
  const database = await answerTo(request);
  const forget = () => {
    database.close();
    connections.delete(shelf);
  };
  // Another tab is removing the shelf, or the browser has.
  return Object.assign(database, { onversionchange: forget, onclose: forget });
}

function connection(shelf) {
  if (!connections.has(shelf)) {
    const opening = inTime(() => connect(shelf), OPEN_MS);
    connections.set(shelf, opening);
    opening.catch(() => connections.delete(shelf));
  }
  return connections.get(shelf);
}

/** Gives `use` the stores by name. Once all is committed, resolves with the result of the request that it returns. */
async function transact(shelf, mode, use) {
  const database = await connection(shelf);
  const run = (resolve, reject) => {
    const transaction = database.transaction(STORES, mode);
    transaction.onabort = () => reject(transaction.error ?? new Error("The transaction was given up."));
    try {
      const request = use(Object.fromEntries(STORES.map((store) => [store, transaction.objectStore(store)])));
      transaction.oncomplete = () => resolve(request?.result);
    } catch (error) {
      reject(error);
      transaction.abort();
    }
  };
  return inTime(() => new Promise(run));
}

export function look(shelf, use) {
  return transact(shelf, "readonly", use);
}

export function change(shelf, use) {
  return transact(shelf, "readwrite", use);
}

export function putChunk(shelf, [write, number], bytes) {
  return change(shelf, ({ chunks, writes }) => {
    chunks.put(new Blob([bytes]), [write, number]);
    writes.put(Date.now(), write);
  });
}

export function chunksOf(write) {
  return IDBKeyRange.bound([write, 0], [write, Infinity]);
}

export function shelfOf(name) {
  return name.split(".")[0];
}

/** Those in this browser. Asking opens none, and makes none. */
export async function shelves() {
  const databases = await inTime(() => indexedDB.databases(), OPEN_MS);
  return databases.filter(({ name }) => name.startsWith(PREFIX)).map(({ name }) => name.slice(PREFIX.length));
}

/** Removes a shelf with all that is on it, if the browser lets it. */
export async function clearShelf(shelf) {
  try {
    await answerTo(indexedDB.deleteDatabase(PREFIX + shelf));
  } catch {
    // Storage is off, so there is no shelf.
  }
}
