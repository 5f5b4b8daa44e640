// Talks to the server. A vote is written to the browser's storage before it is sent, and stays there until the
// server has answered, so that neither a lost connection nor a closed browser can lose it.
import { configuration, sleep } from "./dom.js";
import { KEY_START } from "./left_votes.js";

const PREFIX = KEY_START + configuration.base;
const TIMEOUT_MS = 20_000;
const unsent = new Map();
let latest = {};

/** The server's considered no. Asking again would not help. */
export class Refusal extends Error {}

/** Resolves with the answer, however long the network or the server is down. `onWait` is called on each failure. */
export async function ask(path, body, onWait) {
  for (let failures = 0; ; failures += 1) {
    try {
      const response = await fetch(configuration.base + path, {
        method: body ? "POST" : "GET",
        body: body && JSON.stringify(body),
        headers: { "Content-Type": "application/json" },
        keepalive: true,
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      // Only an answer in our own JSON counts. A proxy's error page or a captive portal is a failure of the network.
      const answer = await response.json();
      if (response.ok) return answer;
      if (response.status < 500 && answer.code) throw new Refusal(answer.code);
    } catch (error) {
      if (error instanceof Refusal) throw error;
    }
    onWait?.();
    await sleep(Math.min(3000, 300 * 2 ** failures));
  }
}

/** Where the observer stands. A vote's answer says so too, which spares the server a request in every trial. */
export async function currentState(onWait) {
  const { state, at } = latest;
  latest = {};
  return state && performance.now() - at < 500 ? state : ask("state", null, onWait);
}

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // Storage is off or full. The vote is then held in memory alone, and leaving the page is warned against.
  }
}

export function keep(path, body) {
  const key = PREFIX + body.playback;
  unsent.set(key, { path, body });
  withStorage((storage) => storage.setItem(key, JSON.stringify({ path, body })));
}

/** Sends all that is kept, from this visit or an earlier one. Resolves with whether a vote was refused. */
export async function flush(onWait) {
  withStorage((storage) => {
    for (const key of Object.keys(storage)) if (key.startsWith(PREFIX)) unsent.set(key, JSON.parse(storage[key]));
  });
  let isRefused = false;
  for (const [key, { path, body }] of unsent) {
    const answer = await ask(path, body, () => onWait?.(Boolean(body.values))).catch(() => {
      isRefused ||= Boolean(body.values);
    });
    latest = { state: answer?.state, at: performance.now() };
    unsent.delete(key);
    withStorage((storage) => storage.removeItem(key));
  }
  return isRefused;
}

addEventListener("beforeunload", (event) => {
  if ([...unsent.values()].some(({ body }) => body.values)) event.preventDefault();
});
