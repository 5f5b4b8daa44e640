// The clip page's frame viewer: the source on the left of a wipe, and the clip or a map on the right.
const viewer = document.getElementById("wipe");
const form = viewer.querySelector("form");
const { frame, view, position, actual } = form.elements;
const [under, over] = viewer.querySelectorAll("img");
const status = viewer.querySelector("[role=status]");
const ring = viewer.querySelector(".ring");
let ringed = null;
let shown = "";
let isLoading = false;

async function load(name, number) {
  const image = new Image();
  image.src = `${viewer.dataset.frames}${number}/${name}.png?${viewer.dataset.version}`;
  await image.decode();
  return image.src;
}

// One pair is fetched at a time and both halves change together, so they never show different frames.
async function update() {
  const [number, name] = [frame.valueAsNumber, view.value];
  if (isLoading || !frame.validity.valid || shown === `${number}/${name}`) return;
  isLoading = true;
  status.textContent = "Decoding…";
  try {
    [under.src, over.src] = await Promise.all([load(name, number), load("source", number)]);
    status.textContent = `Frame ${number}. ${view.selectedOptions[0].dataset.legend}`;
  } catch {
    status.textContent = `Frame ${number} could not be loaded.`;
  }
  shown = `${number}/${name}`;
  placeRing();
  isLoading = false;
  update();
}

function placeRing() {
  ring.hidden = !ringed || !shown.startsWith(`${ringed.number}/`) || !under.naturalWidth;
  if (ring.hidden) return;
  ring.style.left = `${(100 * ringed.x) / under.naturalWidth}%`;
  ring.style.top = `${(100 * ringed.y) / under.naturalHeight}%`;
}

function arrange() {
  viewer.style.setProperty("--wipe", `${position.value}%`);
  under.style.width = actual.checked ? `${under.getAttribute("width") / devicePixelRatio}px` : "";
  viewer.classList.toggle("actual", actual.checked);
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", () => {
  arrange();
  update();
});
for (const button of form.querySelectorAll("[data-step]")) {
  button.addEventListener("click", () => {
    frame.stepUp(Number(button.dataset.step));
    update();
  });
}
for (const type of ["pointerdown", "pointermove"]) {
  under.parentElement.addEventListener(type, (event) => {
    const { left, width } = under.getBoundingClientRect();
    if (event.buttons) position.value = (100 * (event.clientX - left)) / width;
    arrange();
  });
}
for (const button of document.querySelectorAll("[data-worst]")) {
  button.addEventListener("click", () => {
    const [number, x, y] = button.dataset.worst.split(" ").map(Number);
    ringed = { number, x, y };
    [frame.value, view.value, position.value] = [number, "clip", 0];
    viewer.scrollIntoView({ block: "nearest" });
    arrange();
    placeRing();
    update();
  });
}
document.addEventListener("pointchosen", ({ detail, target }) => {
  if (target.closest("#map")) return; // which counts the source's frames, not the pairs
  frame.value = detail.x;
  viewer.scrollIntoView({ block: "nearest" });
  update();
});
arrange();
update();
