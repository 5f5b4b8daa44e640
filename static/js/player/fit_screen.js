// Nothing is shown until the page fills a screen that is fit for the pictures.
import { configuration, contactLines, say } from "./dom.js";
import * as screen from "./screen.js";

/** Why this browser or screen cannot show the test, as [code, words], or null. */
function obstacle() {
  const { largest, allowScaling, droppedPercent } = configuration;
  const refresh = 1000 / screen.framePeriod();
  if (screen.hidesZoom()) return ["zoom", say("problem_zoom")];
  if (screen.pictureScale() < 1 && !allowScaling) {
    const sizes = { needed: `${largest.width}×${largest.height}`, available: screen.deviceSize().join("×") };
    return ["small", say("problem_small", sizes)];
  }
  if (refresh < largest.fps * (0.99 - droppedPercent / 100)) {
    return ["slow", say("problem_slow", { refresh: Math.round(refresh), fps: Math.round(largest.fps) })];
  }
  return null;
}

/** Resolves when it is to be tried again. */
export async function showProblem(words) {
  await screen.confirmWith(say("retry"), say("problem_title"), words, ...contactLines());
  await screen.measureRefresh();
}

/** `onProblem` is given an obstacle's code and words, and is awaited. `lines` are shown during a pause. */
export async function awaitFitScreen(onProblem, ...lines) {
  for (let isRefused = false; ; ) {
    if (!screen.isFullScreen() || document.hidden) {
      const words = [say(isRefused ? "problem_fullscreen" : "paused"), ...lines, ...(isRefused ? contactLines() : [])];
      isRefused = !(await screen.confirmWith(say("go_on"), say("paused_title"), ...words));
    } else if (obstacle()) {
      await onProblem(...obstacle());
    } else {
      return;
    }
  }
}
