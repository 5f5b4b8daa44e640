// Two stills in one place. They change by themselves, so that both are seen, until the observer takes over.
import { element } from "./dom.js";
import { LABEL_HEIGHT, stage } from "./screen.js";

const LONGEST_TURN_MS = 1000;

export class Flipper {
  #stop = new AbortController();
  #label = element("div", { id: "which" });
  #flips = 0;
  #isManual = false;

  constructor(items, now, ms) {
    Object.assign(this, { items, since: now, turnMs: Math.min(LONGEST_TURN_MS, ms / 2) });
    const flip = () => {
      this.#isManual = true;
      this.#flips += 1;
    };
    const { signal } = this.#stop;
    stage.addEventListener("pointerdown", flip, { signal });
    document.addEventListener("keydown", (event) => event.code === "Space" && !event.repeat && flip(), { signal });
    // Above both pictures, or else to their right. Only where they fill the screen does it cover a little of them.
    const boxes = items.map(({ picture }) => picture.getBoundingClientRect());
    const top = Math.min(...boxes.map((box) => box.top));
    const right = Math.max(...boxes.map((box) => box.right));
    const isBeside = Math.round(top) < LABEL_HEIGHT && stage.clientWidth - right >= LABEL_HEIGHT;
    const left = isBeside ? `${right + LABEL_HEIGHT / 2}px` : "50%";
    Object.assign(this.#label.style, { left, top: `${Math.max(0, top - LABEL_HEIGHT)}px` });
    stage.append(this.#label);
    this.update(now);
  }

  /** To be called in each display frame. Returns how often the pictures have changed. */
  update(now) {
    if (!this.#isManual) this.#flips = Math.floor((now - this.since) / this.turnMs);
    for (const [index, { picture }] of this.items.entries())
      picture.classList.toggle("shown", index === this.#flips % 2);
    this.#label.textContent = 1 + (this.#flips % 2);
    return this.#flips;
  }

  close() {
    this.#stop.abort();
    this.#label.remove();
    for (const { picture } of this.items) picture.classList.remove("shown");
  }
}
