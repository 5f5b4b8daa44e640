// A trial's caption. It stands clear of the pictures or not at all, and is shown again with the questions.
import { configuration, element } from "./dom.js";

const stage = document.getElementById("stage");
const GAP = 10;
const WIDEST = 1100;
const NARROWEST = 140;
const FONT_SIZES = [18, 15, 13];
const LINE_HEIGHT = 1.3;
// Between a Latin letter's width and a Japanese one's, in font sizes. The smaller fonts make up the difference.
const LETTER_WIDTH = 0.7;
const LARGEST_SHARE = 0.3;

/** What to keep free under pictures that are fitted to the screen, in CSS pixels. It is the same in every trial. */
export function captionRoom() {
  if (!configuration.longestCaption) return 0;
  const [size] = FONT_SIZES;
  const width = Math.min(WIDEST, stage.clientWidth - 2 * GAP);
  const lines = Math.ceil((configuration.longestCaption * LETTER_WIDTH * size) / width);
  return Math.ceil(Math.min(LARGEST_SHARE * stage.clientHeight, lines * LINE_HEIGHT * size + 2 * GAP + 1));
}

export function drawCaption(text) {
  return element("p", { className: "caption", dir: "auto" }, text);
}

/** The free grey under all of the pictures, and to their left. `aside` is kept free at the right, if it is free now. */
function freeAreas(pictures, aside) {
  const boxes = pictures.map((picture) => picture.getBoundingClientRect()).filter((box) => box.width);
  const left = Math.min(...boxes.map((box) => box.left));
  const right = Math.max(...boxes.map((box) => box.right));
  const bottom = Math.max(...boxes.map((box) => box.bottom));
  const { clientWidth, clientHeight } = stage;
  const margin = clientWidth - right >= aside ? aside : 0;
  const width = Math.min(WIDEST, clientWidth - 2 * margin - 2 * GAP);
  return [
    { left: (clientWidth - width) / 2, width, top: bottom + GAP, height: clientHeight - bottom - 2 * GAP },
    { left: GAP, width: left - 2 * GAP, top: GAP, height: clientHeight - 2 * GAP, isCentred: true },
  ].filter((area) => area.width >= NARROWEST);
}

/** One for the whole trial, in one place, so that it says nothing of which picture is which. */
export class PictureCaption {
  constructor(text) {
    this.line = Object.assign(drawCaption(text), { id: "caption" });
  }

  /** To be called once the pictures have their places. Returns whether there is room for all of it. */
  place(pictures, aside) {
    const { line } = this;
    stage.append(line);
    for (const size of FONT_SIZES) {
      for (const { left, width, top, height, isCentred } of freeAreas(pictures, aside)) {
        const font = { fontSize: `${size}px`, lineHeight: LINE_HEIGHT };
        Object.assign(line.style, { left: `${left}px`, width: `${width}px`, ...font });
        const spare = height - line.getBoundingClientRect().height;
        line.style.top = `${isCentred ? top + spare / 2 : top}px`;
        if (spare >= 0) return true;
      }
    }
    this.remove();
    return false;
  }

  show() {
    this.line.classList.add("shown");
  }

  remove() {
    this.line.remove();
  }
}
