// The buttons of one question. Upright, the best is at the top. Across, it is at the right, in every language.
import { element, wordsIn } from "./element.js";

/** With a Japanese input method on, a digit's key is a full-width digit or is not given at all. */
function keyOf(event) {
  return /^Digit(\d)$/.exec(event.code)?.[1] ?? event.key.normalize("NFKC");
}

/** For each label, best first: the vote, and the number that stands for it. A choice is 1 for A, and 0 for B. */
function gradesOf(labels, { low, high, isChoice }) {
  return labels.map((label, index) => {
    if (isChoice) return { label, value: 1 - index, number: String(index + 1) };
    const value = high - index;
    const sign = value > 0 ? "+" : "−";
    return { label, value, number: low < 0 && value ? sign + Math.abs(value) : String(value) };
  });
}

/** For where the buttons are too narrow to hold their labels. */
function drawLegend(grades) {
  const entries = grades
    .filter(({ label }) => label)
    .map(({ number, label }) => element("span", {}, element("b", {}, number), wordsIn("span", label)));
  return element("div", { className: "legend" }, ...entries);
}

class Buttons {
  #lastDigit = "";

  constructor(question, scale, isAcross) {
    const bestFirst = gradesOf(question.labels, scale);
    this.grades = isAcross && !scale.isChoice ? bestFirst.toReversed() : bestFirst;
    this.buttons = this.grades.map(({ label, value, number }) => {
      const properties = { type: "button", className: "grade", value, onclick: () => this.choose(value) };
      return element("button", properties, element("b", {}, number), wordsIn("span", label));
    });
    const layout = isAcross ? "across" : "upright";
    this.group = element("div", { className: scale.isChoice ? "either" : `grades ${layout}` }, ...this.buttons);
    this.group.classList.toggle("many", this.grades.length > 5 && (isAcross || scale.low >= 0));
    this.group.style.setProperty("--grades", this.grades.length);
    this.parts = isAcross && !scale.isChoice ? [this.group, drawLegend(this.grades)] : [this.group];
    Object.assign(this, { scale, isAcross });
  }

  /** The button that a key names, if any. A 1 and then a 0 make 10. */
  named(event) {
    const key = keyOf(event);
    const withNumber = (typed) => this.buttons[this.grades.findIndex(({ number }) => number === typed)];
    if (key === "Shift") return undefined; // some keyboards need it for each digit
    const button = withNumber(this.#lastDigit + key) ?? withNumber(key);
    this.#lastDigit = /^\d$/.test(key) ? key : "";
    const side = this.scale.isChoice ? { ArrowLeft: 0, ArrowRight: 1 }[key] : undefined;
    return button ?? this.buttons[side];
  }

  forgetTyping() {
    this.#lastDigit = "";
  }

  /** The button that an arrow key leads to from this one, or the middle one from none. */
  beside(button, event) {
    const steps = this.isAcross ? { ArrowLeft: -1, ArrowRight: 1 } : { ArrowUp: -1, ArrowDown: 1 };
    if (!steps[event.key] || this.scale.isChoice) return undefined;
    const at = this.buttons.indexOf(button);
    return this.buttons[at < 0 ? Math.floor(this.buttons.length / 2) : at + steps[event.key]];
  }
}

/** For a lone question: the first choice is the vote. */
export class FinalButtons extends Buttons {
  constructor(question, scale, isAcross, onChosen) {
    super(question, scale, isAcross);
    this.choose = onChosen;
  }

  onKey(event) {
    if (event.repeat) return;
    const named = this.named(event);
    // Where a 1 may be the start of 10, a typed number waits for Enter.
    if (this.scale.high >= 10) named?.focus();
    else named?.click();
    const isAlongRow = this.isAcross && ["ArrowUp", "ArrowDown"].includes(event.key);
    const key = isAlongRow ? { ArrowUp: "ArrowRight", ArrowDown: "ArrowLeft" }[event.key] : event.key;
    this.beside(document.activeElement, { key })?.focus();
  }
}

/** For one of several questions: a choice stands until another is made. */
export class RadioButtons extends Buttons {
  value = null;
  #chosen = null;

  constructor(question, scale, onChange) {
    super(question, scale, true);
    this.onChange = onChange;
    Object.assign(this.group, { role: "radiogroup", ariaLabel: question.text, tabIndex: 0 });
    for (const [index, button] of this.buttons.entries()) {
      const { number, label } = this.grades[index];
      Object.assign(button, { role: "radio", ariaChecked: false, ariaLabel: `${number} ${label}`, tabIndex: -1 });
    }
    this.group.addEventListener("pointerdown", () => this.forgetTyping());
  }

  choose(value) {
    this.value = value;
    this.#chosen = this.buttons[this.grades.findIndex((grade) => grade.value === value)];
    for (const button of this.buttons) button.ariaChecked = button === this.#chosen;
    this.group.tabIndex = -1;
    for (const button of this.buttons) button.tabIndex = button === this.#chosen ? 0 : -1;
    this.#chosen.focus();
    this.onChange();
  }

  focus() {
    this.forgetTyping();
    (this.#chosen ?? this.group).focus();
  }

  onKey(event) {
    if (!event.repeat) (this.named(event) ?? this.beside(this.#chosen, event))?.click();
  }
}
