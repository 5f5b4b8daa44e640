// The grey steps: faint discs near black and near white, among blank squares that catch guessing.
import { element } from "./dom.js";

// [ground, disc]
const SQUARES = [
  [0, 24],
  [0, 0],
  [0, 14],
  [0, 7],
  [255, 240],
  [255, 250],
  [255, 255],
  [255, 246],
];

/** Fills the holder, and returns a function that gives the result. A blank that is ticked cancels a disc. */
export function showGreySteps(holder) {
  const boxes = SQUARES.map(([ground, disc], index) => {
    const canvas = element("canvas", { width: 200, height: 140 });
    const pen = canvas.getContext("2d");
    pen.fillStyle = `rgb(${ground} ${ground} ${ground})`;
    pen.fillRect(0, 0, 200, 140);
    pen.fillStyle = `rgb(${disc} ${disc} ${disc})`;
    pen.arc(100, 70, 40, 0, 2 * Math.PI);
    pen.fill();
    const box = element("input", { type: "checkbox", ariaLabel: `${holder.dataset.label} ${index + 1}` });
    holder.append(element("label", {}, canvas, box));
    return { box, worth: ground === disc ? -1 : 1 };
  });
  return () => ({
    grey_steps: boxes.filter(({ worth }) => worth > 0).length,
    grey_steps_seen: Math.max(
      0,
      boxes.reduce((sum, { box, worth }) => sum + (box.checked ? worth : 0), 0),
    ),
  });
}
