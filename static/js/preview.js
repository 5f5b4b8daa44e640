// Plays a packed copy on the clip's page. It is for a look, and keeps no record of its timing.
import { download } from "./player/download.js";
import { Reel } from "./player/reel.js";

const button = document.querySelector("[data-packed]");
const label = button.textContent;
let reel;
let header;

async function load() {
  const showShare = (share) => button.replaceChildren(`Loading, ${Math.floor(100 * share)} %`);
  const clip = await download(button.dataset.packed, new AbortController().signal, showShare);
  [reel, header] = [new Reel(clip), clip.header];
  reel.picture.className = "fit";
  document.getElementById("poster").replaceWith(reel.picture);
}

button.addEventListener("click", async () => {
  button.disabled = true;
  try {
    if (!reel) await load();
    button.textContent = label;
    await reel.fill();
    reel.picture.play?.().catch(() => {});
    for (const start = performance.now(); reel.index < header.frames - 1; await new Promise(requestAnimationFrame)) {
      reel.advance(Math.floor(((performance.now() - start) * header.fps) / 1000));
    }
  } catch (error) {
    button.textContent = `It could not be played (${error.kind ?? "this browser is too old"}). Try again`;
  }
  button.disabled = false;
});
