// Delivers the votes that were left waiting in this browser, each to the address of the observer who gave it. In a
// shared browser that observer may never come back. One that is not stored stays, for their own page to tell them.

export const KEY_START = "vqweb/1";

async function deliver(key, ownBase) {
  const { path, body } = JSON.parse(localStorage.getItem(key));
  const base = key.slice(KEY_START.length, -body.playback.length);
  if (base === ownBase || !body.values) return;
  const response = await fetch(base + path, {
    method: "POST",
    body: JSON.stringify(body),
    headers: { "Content-Type": "application/json" },
    keepalive: true,
  });
  if ((await response.json()).stored) localStorage.removeItem(key);
}

export async function deliverLeftVotes(ownBase) {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(`${KEY_START}/`));
    await Promise.allSettled(keys.map((key) => deliver(key, ownBase)));
  } catch {
    // Storage is off, so nothing was left in it.
  }
}
