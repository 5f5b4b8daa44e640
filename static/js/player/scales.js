// The scales as a trial uses them. None has a starting value, and none takes a vote before `allowVote`.
import { drawAnswers } from "./answers.js";
import { drawCaption } from "./captions.js";
import { configuration, element, say } from "./dom.js";
import { wordsIn } from "./element.js";
import { stage } from "./screen.js";
import { drawBands, Track } from "./track.js";

const holder = document.getElementById("scale");
const BESIDE_WIDTH = 300;
const AFTER_FLIPPING_MS = 500;

class Scale {
  #listening = new AbortController();
  #resolve;
  mayVote = false;
  /** How much of the screen's right it may take while the pictures are shown. */
  asideWidth = 0;
  /** Resolves with { values, further } once they are given. */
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

  allowVote(caption) {
    this.mayVote = true;
    if (caption) holder.prepend(drawCaption(caption));
    holder.hidden = false;
    holder.scrollTop = 0;
  }

  give(answer) {
    if (this.mayVote) this.#resolve(answer);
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

/** The experiment's questions, on grades, a line or a forced choice. */
class Questions extends Scale {
  #deafMs = 0;
  #hearsAt = 0;

  constructor() {
    super();
    this.answers = drawAnswers(holder, configuration, (numbers) => this.give(answerOf(numbers)));
    const ignoreIfDeaf = (event) => performance.now() < this.#hearsAt && event.stopPropagation();
    holder.firstChild.addEventListener("click", ignoreIfDeaf, { capture: true });
  }

  /** A click that was meant to flip the pictures must not become an answer. */
  follow({ show }) {
    if (show === "flip") this.#deafMs = AFTER_FLIPPING_MS;
  }

  allowVote(caption) {
    this.#hearsAt = performance.now() + this.#deafMs;
    super.allowVote(caption);
  }

  standing() {
    const numbers = this.answers.standing();
    return numbers && answerOf(numbers);
  }

  onKey(event) {
    this.answers.onKey(event);
  }
}

function answerOf([first, ...others]) {
  const further = Object.fromEntries(others.map((number, index) => [configuration.questions[index + 1].key, number]));
  return { values: [first], further };
}

/** A line for each of A and B. */
class TwoLines extends Scale {
  asideWidth = BESIDE_WIDTH;

  constructor(pictures) {
    super();
    const [{ text, labels }] = configuration.questions;
    this.pictures = pictures;
    this.letters = ["A", "B"].map((letter) => element("span", { className: "letter" }, letter));
    this.tracks = ["A", "B"].map((letter) => new Track(letter, labels, configuration.words, () => this.update()));
    this.confirm = element("button", { disabled: true, onclick: () => this.submit() }, say("confirm"));
    const parts = [element("span"), ...this.letters, drawBands(labels), ...this.tracks.map((track) => track.line)];
    holder.replaceChildren(wordsIn("p", text), element("div", { className: "continuous" }, ...parts), this.confirm);
  }

  follow(phase) {
    const edge = Math.max(...this.pictures.map((picture) => picture.getBoundingClientRect().right));
    if (phase.marking && holder.hidden && stage.clientWidth - edge >= BESIDE_WIDTH) {
      holder.className = "beside"; // and stays there, so that a mark being dragged does not jump
      holder.hidden = false;
    }
    for (const letter of this.letters)
      letter.classList.toggle("showing", letter.textContent === phase.show.toUpperCase());
  }

  allowVote(caption) {
    super.allowVote(caption);
    this.follow({ show: "grey" });
    this.update();
  }

  standing() {
    const values = this.tracks.map((track) => track.value);
    return values.includes(null) ? null : { values, further: {} };
  }

  update() {
    this.confirm.disabled = !(this.mayVote && this.standing());
  }

  submit() {
    if (this.standing()) this.give(this.standing());
  }

  onKey(event) {
    const beside = this.tracks[{ ArrowLeft: 0, ArrowRight: 1 }[event.key]];
    if (event.key === "Enter" && !event.repeat) this.submit();
    if (beside) {
      event.preventDefault();
      beside.focus();
    } else {
      (this.tracks.find(({ line }) => line === document.activeElement) ?? this.tracks[0]).onKey(event);
    }
  }
}

export function makeScale(pictures) {
  return configuration.continuous ? new TwoLines(pictures) : new Questions();
}
