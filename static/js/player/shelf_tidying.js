// Removes the shelves that this browser no longer needs.
import { clearShelf, look, shelves } from "./shelf_database.js";

const UNUSED_MS = 60 * 86_400_000;
const TIMEOUT_MS = 10_000;
const MOST_ASKED = 50;

async function clearThoseOver(asked) {
  const query = new URLSearchParams(asked.map((shelf) => ["shelf", shelf]));
  const response = await fetch(`/shelves/?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  await Promise.all((await response.json()).over.map(clearShelf));
}

async function clearIfUnused(shelf) {
  const usedAt = await look(shelf, ({ notes }) => notes.get("used"));
  if (Date.now() - usedAt > UNUSED_MS) await clearShelf(shelf);
}

/** Clears the shelves of experiments that are over, and those long unused. Resolves with whether there were any. */
export async function tidy() {
  try {
    const before = await shelves();
    for (let at = 0; at < before.length; at += MOST_ASKED) await clearThoseOver(before.slice(at, at + MOST_ASKED));
    await Promise.allSettled((await shelves()).map(clearIfUnused));
    return (await shelves()).length < before.length;
  } catch {
    return false; // storage is off or the server is away, and the next page tries again
  }
}
