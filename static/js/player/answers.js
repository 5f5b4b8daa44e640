// Draws questions with their scale, for the player and for the editor's preview. No scale has a starting value.
import { element, wordsIn } from "./element.js";
import { FinalButtons, RadioButtons } from "./grades.js";
import { drawBands, Track } from "./track.js";

// What a finger needs for each upright grade, and what the question and a short caption take.
const GRADE_HEIGHT = 40;
const HEADING_HEIGHT = 110;

/** One question on grades. Its first choice is the vote. */
class LoneQuestion {
  constructor(question, scale, onGiven) {
    const count = question.labels.length;
    const isTooTall = count > 5 && count * GRADE_HEIGHT + HEADING_HEIGHT > innerHeight;
    this.buttons = new FinalButtons(question, scale, isTooTall && scale.low >= 0, (value) => onGiven([value]));
    this.parts = [wordsIn("p", question.text), ...this.buttons.parts];
  }

  standing() {
    return null;
  }

  onKey(event) {
    this.buttons.onKey(event);
  }
}

/** Several questions, or a line. Every answer can be changed until all are confirmed together. */
class Sheet {
  #current = 0;

  constructor(questions, scale, words, onGiven) {
    this.onGiven = onGiven;
    this.moves = scale.isContinuous ? { ArrowLeft: -1, ArrowRight: 1 } : { ArrowUp: -1, ArrowDown: 1 };
    const onclick = () => this.goOn();
    this.confirm = element("button", { type: "button", className: "confirm", disabled: true, onclick }, words.confirm);
    const onChange = () => {
      this.confirm.disabled = !this.standing();
    };
    this.inputs = [];
    this.blocks = questions.map((question, index) => {
      const { input, parts } = drawInput(question, scale, words, onChange);
      this.inputs.push(input);
      const block = element("div", { className: "question" }, wordsIn("p", question.text), ...parts);
      block.addEventListener("focusin", () => this.turnTo(index));
      return block;
    });
    const sheet = element("div", { className: scale.isContinuous ? "sheet lines" : "sheet" }, ...this.blocks);
    sheet.style.setProperty("--questions", questions.length);
    this.parts = [sheet, this.confirm];
    this.turnTo(0);
  }

  /** Marks the question that the keys answer. */
  turnTo(index) {
    this.#current = index;
    for (const [at, block] of this.blocks.entries())
      block.classList.toggle("current", at === index && this.blocks.length > 1);
  }

  standing() {
    const values = this.inputs.map((input) => input.value);
    return values.includes(null) ? null : values;
  }

  /** To the first question that lacks an answer, or else gives them all. */
  goOn() {
    const open = this.inputs.find((input) => input.value === null);
    if (open) open.focus();
    else this.onGiven(this.standing());
  }

  onKey(event) {
    const move = this.moves[event.key];
    if (move || event.key === "Enter") event.preventDefault();
    if (move) (this.inputs[this.#current + move] ?? this.inputs[this.#current]).focus();
    else if (event.key !== "Enter") this.inputs[this.#current].onKey(event);
    else if (!event.repeat) this.goOn();
  }
}

function drawInput(question, scale, words, onChange) {
  if (!scale.isContinuous) {
    const input = new RadioButtons(question, scale, onChange);
    return { input, parts: input.parts };
  }
  const input = new Track(question.text, question.labels, words, onChange);
  return { input, parts: [element("div", { className: "continuous" }, drawBands(question.labels), input.line)] };
}

/**
 * Fills the container. Each of `questions` is { key, text, labels }, with its labels best first: one for each grade,
 * or five for a line. `scale` is { low, high, isContinuous, isChoice }. `words` has `confirm` and `not_marked`.
 * `onGiven` gets a number for each question, in their order.
 *
 * Returns { onKey(event), standing() }. The latter gives those numbers if all are there but not confirmed, else null.
 */
export function drawAnswers(container, { questions, scale, words }, onGiven = () => {}) {
  const isLone = questions.length === 1 && !scale.isContinuous;
  const answers = isLone ? new LoneQuestion(questions[0], scale, onGiven) : new Sheet(questions, scale, words, onGiven);
  container.replaceChildren(element("div", { className: "answers" }, ...answers.parts));
  return answers;
}
