// The Questions page: adding and removing questions, and the preview, whose words the server puts together.
import { drawAnswers } from "./player/answers.js";
import { wordsIn } from "./player/element.js";

const TYPING_PAUSE_MS = 200;
const form = document.getElementById("questions");
const rows = document.getElementById("rows");
const adder = document.getElementById("add");
let isUnsaved = "unsaved" in form.dataset;
let timer;
let latest = 0;

function draw(preview) {
  drawAnswers(document.getElementById("preview-answers"), preview);
  const lines = preview.instructions.map((line) => wordsIn("li", line));
  document.getElementById("preview-instructions").replaceChildren(...lines);
  document.getElementById("preview-contact").textContent = preview.contact;
}

async function fetchPreview() {
  const turn = ++latest;
  const preview = await fetch(form.dataset.preview, { method: "POST", body: new URLSearchParams(new FormData(form)) })
    .then((response) => response.json())
    .catch(() => null);
  if (turn !== latest) return;
  document.getElementById("preview-stale").hidden = preview !== null;
  if (preview) draw(preview);
}

function arrange() {
  for (const group of rows.querySelectorAll("[data-scale]")) {
    group.hidden = group.dataset.scale !== form.elements.scale.value;
  }
  for (const remover of rows.querySelectorAll("[data-remove]")) remover.hidden = rows.children.length === 1;
  if (adder) adder.disabled = rows.children.length >= Number(form.dataset.most);
}

function noteChange() {
  isUnsaved = true;
  arrange();
  clearTimeout(timer);
  timer = setTimeout(fetchPreview, TYPING_PAUSE_MS);
}

function addRow() {
  const taken = new FormData(form).getAll("row");
  let number = taken.length;
  while (taken.includes(`q${number}`)) number++;
  const blank = document.getElementById("new-row").innerHTML;
  rows.insertAdjacentHTML("beforeend", blank.replaceAll("__row__", `q${number}`));
  form.elements[`q${number}-name`].focus();
  noteChange();
}

function removeRow(row) {
  const text = row.querySelector("[name$=-text]").value;
  if (text && !confirm(`Remove “${text}” and its labels?`)) return;
  row.remove();
  noteChange();
}

adder?.addEventListener("click", addRow);
rows.addEventListener("click", (event) => {
  if (event.target.closest("[data-remove] button")) removeRow(event.target.closest("[data-row]"));
});
form.addEventListener("input", noteChange);
form.addEventListener("submit", () => {
  isUnsaved = false;
});
addEventListener("beforeunload", (event) => {
  if (isUnsaved) event.preventDefault();
});
arrange();
draw(JSON.parse(document.getElementById("first-preview").textContent));
