// The viewing screen: its grey, its size in device pixels, its refresh rate, and the messages shown on it.
import { captionRoom } from "./captions.js";
import { configuration, element, sleep } from "./dom.js";

export const stage = document.getElementById("stage");
const dialog = document.getElementById("dialog");
const GAP = 24;
export const LABEL_HEIGHT = 40;
let refreshMs = 1000 / 60;
let blankAt = 0;
let confirmedAt = 0;

const level = configuration.greyLevel;
stage.style.setProperty("--grey", `rgb(${level} ${level} ${level})`);
stage.style.setProperty("--on-grey", level < 117 ? "#fff" : "#000");
stage.style.setProperty("--off-grey", level < 117 ? "#000" : "#fff");

export function nextFrame() {
  return new Promise(requestAnimationFrame);
}

export function framePeriod() {
  return refreshMs;
}

export function isFullScreen() {
  return document.fullscreenElement === stage;
}

/** Must be called from a click or a key press. Resolves with whether it worked. */
export async function enterFullScreen() {
  stage.hidden = false;
  try {
    if (!isFullScreen()) await stage.requestFullscreen({ navigationUI: "hide" });
  } catch {
    return false;
  }
  navigator.wakeLock?.request("screen").catch(() => {}); // only over HTTPS, and only a convenience
  // Some systems animate the change, so the size is not final until it has held still.
  for (let size = ""; size !== String(deviceSize()); await sleep(300)) size = String(deviceSize());
  await measureRefresh();
  return true;
}

export async function leave() {
  if (isFullScreen()) await document.exitFullscreen();
  stage.hidden = true;
}

export async function measureRefresh() {
  const times = [];
  while (times.length < 31) times.push(await nextFrame());
  const steps = times.slice(1).map((time, index) => time - times[index]);
  // Browsers round these times, some to a whole millisecond, so the mean of the steps that missed no frame is taken.
  const median = steps.toSorted((a, b) => a - b)[15];
  const regular = steps.filter((step) => Math.abs(step - median) <= Math.max(1, median / 4));
  refreshMs = regular.reduce((sum, step) => sum + step) / regular.length;
}

export function deviceSize() {
  const { width, height } = stage.getBoundingClientRect();
  return [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
}

/** Safari leaves the page's zoom out of devicePixelRatio, so that sizes in device pixels would be wrong. */
export function hidesZoom() {
  const isOff = (side) => Math.abs(side / stage.getBoundingClientRect().width - 1) > 0.02;
  return navigator.vendor.startsWith("Apple") && [screen.width, screen.height].every(isOff);
}

/** 1 if the largest picture fits pixel for pixel. All pictures are scaled alike, so none looks sharper for it. */
export function pictureScale() {
  if (configuration.fitsScreen) return 1; // each then has a scale of its own
  const [width, height] = deviceSize();
  return Math.min(1, width / configuration.largest.width, height / configuration.largest.height);
}

/** The device pixels kept free above fitted pictures, for the number that tells flipped ones apart. */
function labelRoom() {
  return configuration.fitsScreen && configuration.flips ? Math.ceil(LABEL_HEIGHT * devicePixelRatio) : 0;
}

/** The device pixels that pictures may take. Fitted ones leave room for a caption under them. */
function pictureArea() {
  const [width, height] = deviceSize();
  return [width, height - labelRoom() - (configuration.fitsScreen ? Math.ceil(captionRoom() * devicePixelRatio) : 0)];
}

/** In device pixels. */
export function tallestPicture() {
  return configuration.fitsScreen ? pictureArea()[1] : configuration.largest.height * pictureScale();
}

/** The factor by which this picture is shown. */
export function scaleOf({ picture, width, height }) {
  if (!configuration.fitsScreen) return pictureScale();
  const [across, down] = pictureArea();
  const hasHalf = configuration.sideBySide && !picture.jointWidth;
  const room = hasHalf ? Math.floor((across - GAP) / 2) : across;
  return Math.min(room / (picture.jointWidth ?? width), down / height);
}

/** For a trial's log, where each picture has its own. */
export function describeScales(items) {
  if (!configuration.fitsScreen) return {};
  const scales = Object.entries(items).map(([slot, item]) => [`scale_${slot}`, scaleOf(item)]);
  return Object.fromEntries(scales);
}

/** The strip of grey between two pictures of this width, as far as there is room. It is even, as chroma needs. */
export function gapBetween(width) {
  return Math.max(0, Math.min(GAP, 2 * Math.floor(deviceSize()[0] / 2 - width)));
}

/**
 * Centres a picture with its edges on device pixels, which keeps the browser from resampling it.
 * Side by side, each slot keeps to its half, unless one picture holds both.
 */
export function place(picture, { width, height }, slot) {
  const scale = scaleOf({ picture, width, height });
  const sizes = [picture.jointWidth ?? width, height].map((side) => Math.round(side * scale));
  const corner = pictureArea().map((side, axis) => Math.floor((side - sizes[axis]) / 2));
  corner[1] += labelRoom();
  if (configuration.sideBySide && !picture.jointWidth) {
    const [across] = deviceSize();
    const half = gapBetween(sizes[0]) / 2;
    corner[0] = Math.floor(across / 2) + (slot === "a" ? -half - sizes[0] : half);
  }
  const [left, top, cssWidth, cssHeight] = [...corner, ...sizes].map((pixels) => `${pixels / devicePixelRatio}px`);
  Object.assign(picture.style, { left, top, width: cssWidth, height: cssHeight });
  picture.style.imageRendering = scale === 1 && picture.tagName !== "VIDEO" ? "pixelated" : "auto";
}

export function describe() {
  const [width, height] = deviceSize();
  return { width, height, pixel_ratio: devicePixelRatio, refresh_hz: 1000 / refreshMs, picture_scale: pictureScale() };
}

/** Shows a message on the grey until `clear`. */
export function tell(title, ...lines) {
  const parts = lines.map((line) => (typeof line === "string" ? element("p", {}, line) : line));
  dialog.replaceChildren(element("h2", { id: "dialog-title" }, title), ...parts);
  dialog.hidden = false;
}

/** Notes that a scale or a message has just left the screen. */
export function markBlank() {
  blankAt = performance.now();
}

export function blankSince() {
  return blankAt;
}

/** Whether a message has waited for a press since that time. */
export function hasPausedSince(time) {
  return confirmedAt > time;
}

export function clear() {
  if (!dialog.hidden) markBlank();
  dialog.hidden = true;
  stage.focus();
}

/** Shows a message until its button is pressed. The press also restores full screen, which needs one. */
export async function confirmWith(label, title, ...lines) {
  const button = element("button", {}, label);
  tell(title, ...lines, button);
  button.focus();
  await new Promise((resolve) => button.addEventListener("click", resolve));
  confirmedAt = performance.now();
  button.disabled = true;
  const hasWorked = isFullScreen() || (await enterFullScreen());
  clear();
  return hasWorked;
}
