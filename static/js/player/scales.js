// The rating scales. Neither has a starting value, and neither takes a vote before `allowVote`.
import { configuration, element, say } from "./dom.js";
import { stage } from "./screen.js";

const holder = document.getElementById("scale");
const BESIDE_WIDTH = 300;
const AFTER_FLIPPING_MS = 500;

/** With a Japanese input method on, a digit's key is a full-width digit or is not given at all. */
function keyOf(event) {
  return /^Digit(\d)$/.exec(event.code)?.[1] ?? event.key.normalize("NFKC");
}

class Scale {
  #listening = new AbortController();
  #resolve;
  mayVote = false;
  /** Resolves with the values once they are given. */
  vote = new Promise((resolve) => {
    this.#resolve = resolve;
  });

  constructor() {
    const onKey = (event) => {
      if (!holder.hidden && !event.ctrlKey && !event.altKey && !event.metaKey) this.onKey(event);
    };
    document.addEventListener("keydown", onKey, { signal: this.#listening.signal });
  }

  /** Called as each phase of the trial begins. */
  follow() {}

  allowVote() {
    this.mayVote = true;
    holder.hidden = false;
  }

  give(values) {
    if (this.mayVote) this.#resolve(values);
  }

  /** What stands on the scale when a strict window closes, if that is a whole vote. */
  standing() {
    return null;
  }

  close() {
    this.#listening.abort();
    holder.hidden = true;
    holder.className = "";
    holder.replaceChildren();
    stage.focus();
  }
}

class Grades extends Scale {
  constructor() {
    super();
    const { labels, question, topGrade } = configuration;
    this.buttons = labels.map((label, index) => {
      const grade = topGrade - index;
      const number = topGrade < labels.length && grade ? `${grade > 0 ? "+" : "−"}${Math.abs(grade)}` : grade;
      const onclick = () => this.give([grade]);
      return element("button", { className: "grade", value: grade, onclick }, element("b", {}, number), label);
    });
    holder.replaceChildren(element("p", {}, question), ...this.buttons);
  }

  onKey(event) {
    if (event.repeat) return;
    this.buttons.find((button) => button.firstChild.textContent === keyOf(event))?.click();
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const at = this.buttons.indexOf(document.activeElement);
    if (step) this.buttons[at < 0 ? Math.floor(this.buttons.length / 2) : at + step]?.focus();
  }
}

/** A forced choice: 1 for A, and 0 for B. */
class Choice extends Scale {
  #deafMs = 0;
  #hearsAt = 0;

  constructor() {
    super();
    this.buttons = configuration.labels.map((label, index) => {
      const onclick = () => performance.now() >= this.#hearsAt && this.give([1 - index]);
      return element("button", { className: "grade", value: 1 - index, onclick }, element("b", {}, index + 1), label);
    });
    const row = element("div", { className: "either" }, ...this.buttons);
    holder.replaceChildren(element("p", {}, configuration.question), row);
  }

  /** A click that was meant to flip the pictures must not become a vote. */
  follow({ show }) {
    if (show === "flip") this.#deafMs = AFTER_FLIPPING_MS;
  }

  allowVote() {
    this.#hearsAt = performance.now() + this.#deafMs;
    super.allowVote();
  }

  onKey(event) {
    if (!event.repeat) this.buttons[{ 1: 0, 2: 1, ArrowLeft: 0, ArrowRight: 1 }[keyOf(event)]]?.click();
  }
}

class Track {
  value = null;

  constructor(letter, onChange) {
    this.onChange = onChange;
    this.letter = element("span", { className: "letter" }, letter);
    this.mark = element("i", { className: "mark", hidden: true });
    const ticks = [0, 20, 40, 60, 80, 100].map((percent) => {
      const tick = element("i");
      tick.style.top = `${percent}%`;
      return tick;
    });
    const aria = { role: "slider", ariaLabel: letter, ariaOrientation: "vertical", ariaValueText: say("not_marked") };
    // ARIA demands a number of every slider; its text says that there is no mark yet.
    this.line = element("div", { className: "track", tabIndex: 0, ...aria, ariaValueNow: 0 }, ...ticks, this.mark);
    const follow = (event) => {
      const { bottom, height } = this.line.getBoundingClientRect();
      if (this.line.hasPointerCapture(event.pointerId)) this.set((100 * (bottom - event.clientY)) / height);
    };
    this.line.addEventListener("pointerdown", (event) => {
      this.line.setPointerCapture(event.pointerId);
      this.line.focus();
      follow(event);
    });
    this.line.addEventListener("pointermove", follow);
  }

  set(value) {
    const { labels } = configuration;
    this.value = Math.round(Math.min(100, Math.max(0, value)) * 10) / 10;
    this.mark.hidden = false;
    this.mark.style.top = `${100 - this.value}%`;
    this.line.ariaValueNow = this.value;
    this.line.ariaValueText = labels[Math.min(labels.length - 1, Math.floor((100 - this.value) / 20))];
    this.onChange();
  }
}

class Continuous extends Scale {
  constructor(pictures) {
    super();
    this.pictures = pictures;
    this.tracks = ["A", "B"].map((letter) => new Track(letter, () => this.update()));
    this.confirm = element("button", { disabled: true, onclick: () => this.submit() }, say("confirm"));
    const bands = element(
      "div",
      { className: "bands" },
      ...configuration.labels.map((each) => element("span", {}, each)),
    );
    const parts = [element("span"), ...this.tracks.map((t) => t.letter), bands, ...this.tracks.map((t) => t.line)];
    const grid = element("div", { className: "continuous" }, ...parts);
    holder.replaceChildren(element("p", {}, configuration.question), grid, this.confirm);
  }

  follow(phase) {
    const edge = Math.max(...this.pictures.map((picture) => picture.getBoundingClientRect().right));
    if (phase.marking && holder.hidden && stage.clientWidth - edge >= BESIDE_WIDTH) {
      holder.className = "beside"; // and stays there, so that a mark being dragged does not jump
      holder.hidden = false;
    }
    for (const { letter } of this.tracks)
      letter.classList.toggle("showing", letter.textContent === phase.show.toUpperCase());
  }

  allowVote() {
    super.allowVote();
    this.follow({ show: "grey" });
    this.update();
  }

  standing() {
    const values = this.tracks.map((track) => track.value);
    return values.includes(null) ? null : values;
  }

  update() {
    this.confirm.disabled = !(this.mayVote && this.standing());
  }

  submit() {
    if (this.standing()) this.give(this.standing());
  }

  onKey(event) {
    const side = { ArrowLeft: 0, ArrowRight: 1 }[event.key];
    const step = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key];
    const track =
      this.tracks[side] ?? this.tracks.find(({ line }) => line === document.activeElement) ?? this.tracks[0];
    if (event.key === "Enter" && !event.repeat) this.submit();
    if (side === undefined && !step) return;
    event.preventDefault();
    track.line.focus();
    if (step) track.set((track.value ?? 50) + step);
  }
}

export function makeScale(pictures) {
  if (configuration.isChoice) return new Choice();
  return configuration.continuous ? new Continuous(pictures) : new Grades();
}
