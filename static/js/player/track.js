// An upright line from 0 to 100. It has no mark until the observer makes one.
import { element, wordsIn } from "./element.js";

const STEPS = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10, Home: 100, End: -100 };

/** The labels, best first, each beside its fifth of the line. */
export function drawBands(labels) {
  return element("div", { className: "bands" }, ...labels.map((label) => wordsIn("span", label)));
}

export class Track {
  value = null;

  constructor(name, labels, words, onChange) {
    Object.assign(this, { labels, onChange });
    this.mark = element("i", { className: "mark", hidden: true });
    const ticks = [0, 20, 40, 60, 80, 100].map((percent) => {
      const tick = element("i");
      tick.style.top = `${percent}%`;
      return tick;
    });
    const aria = { role: "slider", ariaLabel: name, ariaOrientation: "vertical", ariaValueText: words.not_marked };
    // ARIA demands a number of every slider; its text says that there is no mark yet.
    this.line = element("div", { className: "track", tabIndex: 0, ...aria, ariaValueNow: 0 }, ...ticks, this.mark);
    const follow = (event) => {
      const { bottom, height } = this.line.getBoundingClientRect();
      if (this.line.hasPointerCapture(event.pointerId)) this.set((100 * (bottom - event.clientY)) / height);
    };
    this.line.addEventListener("pointerdown", (event) => {
      this.line.setPointerCapture(event.pointerId);
      this.line.focus({ preventScroll: true });
      follow(event);
    });
    this.line.addEventListener("pointermove", follow);
  }

  set(value) {
    const { labels } = this;
    this.value = Math.round(Math.min(100, Math.max(0, value)) * 10) / 10;
    this.mark.hidden = false;
    this.mark.style.top = `${100 - this.value}%`;
    this.line.ariaValueNow = this.value;
    this.line.ariaValueText = labels[Math.min(labels.length - 1, Math.floor((100 - this.value) / 20))];
    this.onChange();
  }

  focus() {
    this.line.focus();
  }

  onKey(event) {
    const step = STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    this.focus();
    this.set((this.value ?? 50) + step);
  }
}
