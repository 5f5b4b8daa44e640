// How long a trial may take to load here. A rehearsal that was read from the shelf says nothing of the line.
import { configuration } from "./dom.js";
import { address } from "./media.js";
import { ask } from "./server.js";
import { slowestFetchMs } from "./shelf.js";

/** How long the heaviest trial would take to fetch, at the line's last known pace. 0 if none will have to be. */
export async function lineWaitMs(onWait) {
  if (!configuration.inventory) return 0;
  return ask(address(configuration.inventory), null, onWait).then(slowestFetchMs, () => 0);
}

/** Whether the rehearsal must fetch even what is held. Nobody is refused for a pace that is only remembered. */
export async function isLineInDoubt(onWait) {
  return (await lineWaitMs(onWait)) > configuration.longestWaitMs;
}

/** The slowest load that any trial could need: from the disk if the whole test is held, and else from the line. */
export async function slowestLoadMs(rehearsedMs, onWait) {
  return Math.max(rehearsedMs, Math.min(await lineWaitMs(onWait), configuration.longestWaitMs));
}
