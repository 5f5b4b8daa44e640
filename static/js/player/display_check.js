// The checks before the first trial. The server draws the pictures and judges the answers; this only asks.
import { element, say } from "./dom.js";
import { ask } from "./server.js";

const CARD_SHAPE = 53.98 / 85.6;
const ARROWS = ["↑", "↗", "→", "↘", "↓", "↙", "←", "↖"];
const holder = document.getElementById("check");

function show(task, ...parts) {
  const again = task.isAgain ? [element("p", { className: "notice warning" }, say("check_again"))] : [];
  const title = element("h2", { tabIndex: -1 }, say(`${task.check}_title`));
  holder.replaceChildren(title, ...again, ...parts);
  holder.hidden = false;
  return title;
}

function pressed(buttons) {
  return new Promise((resolve) => {
    for (const [index, button] of buttons.entries()) button.onclick = () => resolve(index);
  });
}

/** Returns its parts, and a function that gives which squares are ticked. */
function greySquares({ pictures }) {
  const boxes = pictures.map((_, index) =>
    element("input", { type: "checkbox", ariaLabel: `${say("square")} ${index + 1}` }),
  );
  const squares = pictures.map((src, index) => element("label", {}, element("img", { src, alt: "" }), boxes[index]));
  const grid = element("div", { id: "grey-steps" }, ...squares);
  const parts = [
    element("p", {}, say("grey_light")),
    element("fieldset", {}, element("legend", {}, say("grey")), grid),
  ];
  return [parts, () => boxes.map((box) => box.checked)];
}

const ASKERS = {
  async grey(task) {
    const [parts, read] = greySquares(task);
    const button = element("button", { className: "primary" }, say("go_on"));
    show(task, ...parts, button).focus();
    await pressed([button]);
    return read();
  },

  /** It starts too small for any screen, and cannot be confirmed untouched. */
  async card(task) {
    const card = element("div", { className: "bank-card" });
    const slider = element("input", { type: "range", min: 80, max: 700, value: 80, ariaLabel: say("card_title") });
    const button = element("button", { className: "primary" }, say("confirm"));
    const resize = () => {
      Object.assign(card.style, { width: `${slider.value}px`, height: `${slider.value * CARD_SHAPE}px` });
      button.disabled = slider.value === slider.min;
    };
    slider.oninput = resize;
    resize();
    show(task, element("p", {}, say("card")), element("div", { className: "row" }, slider, button), card).focus();
    await pressed([button]);
    return [slider.value * devicePixelRatio, screen.width * devicePixelRatio];
  },

  async acuity(task) {
    const answers = [];
    for (const src of task.pictures) {
      const ring = element("img", { src, alt: "" });
      await ring.decode();
      ring.style.width = `${ring.naturalWidth / devicePixelRatio}px`;
      const buttons = ARROWS.map((arrow) => element("button", {}, `${arrow}\ufe0e`));
      const around = [7, 0, 1, 6, -1, 2, 5, 4, 3].map((direction) => buttons[direction] ?? ring);
      const words = say("acuity", { cm: task.distanceCm, number: answers.length + 1, total: task.pictures.length });
      show(task, element("p", {}, words), element("div", { className: "compass" }, ...around)).focus();
      answers.push(await pressed(buttons));
    }
    return answers;
  },

  async colour(task) {
    const answers = [];
    const choices = [..."23456789", say("no_digit")];
    for (const src of task.pictures) {
      const buttons = choices.map((each) => element("button", {}, each));
      const plate = element("img", { src, alt: "", className: "plate" });
      show(task, element("p", {}, say("colour")), plate, element("div", { className: "row" }, ...buttons)).focus();
      answers.push(choices[await pressed(buttons)]);
    }
    return answers;
  },
};

function send(task, answer, onWait) {
  const body = { screen: `${screen.width}×${screen.height}`, check: task.check, round: task.round, answer };
  return ask("check", body, onWait).catch(() => ({}));
}

/**
 * Goes through the checks that must be passed. Resolves with { isDeclined, pixelsPerMm, finish }.
 * Grey steps that need not be passed are left on the page, and `finish` sends them.
 */
export async function runChecks(onWait, onAnswered) {
  let task = await send({}, null, onWait);
  while (task.check && !task.isOptional) {
    onAnswered();
    const answer = await ASKERS[task.check](task);
    holder.hidden = true;
    task = await send(task, answer, onWait);
  }
  if (!task.check) return { ...task, finish() {} };
  const [parts, read] = greySquares(task);
  show({ ...task, isAgain: false }, ...parts);
  return { ...task, finish: () => send(task, read(), onWait) };
}
