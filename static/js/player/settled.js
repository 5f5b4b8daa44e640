// What a station's rehearsal settled. It holds for each observer there, while the screen and the browser are the same.
import { configuration } from "./dom.js";
import { delivery } from "./media.js";

export function surroundings() {
  const browser = navigator.userAgent.replaceAll(/[^ -~]/g, "");
  return `${screen.width}x${screen.height} ${devicePixelRatio} ${browser}`;
}

/** Puts the delivery back, and returns how long the heaviest load took. Null if a rehearsal is needed. */
export function restoreRehearsal() {
  const settled = configuration.station?.settled;
  if (settled?.surroundings !== surroundings()) return null;
  Object.assign(delivery, settled.delivery);
  return settled.loadMs;
}
