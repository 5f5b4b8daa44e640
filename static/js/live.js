// While a page has a [data-poll] element, it is fetched again and its [data-live] parts are swapped in by id.
// With [data-poll-from], they come from that address instead.
// A [data-reload] element reloads the whole page once it is gone from the fetched one.

let timer;
let isFetching = false;
let isWanted = false;
const lastSeen = new Map();

function isInUse(part) {
  const focused = document.activeElement;
  const isTyping = part.contains(focused) && focused.matches("input, select, textarea");
  return isTyping || part.dataset.edited !== undefined || part.querySelector(":is(a, button):active") !== null;
}

function markup(part) {
  return part.innerHTML.replaceAll(/name="csrfmiddlewaretoken" value="[^"]*"/g, "");
}

function swap(part, fresh) {
  const focusable = "a, button, [tabindex]";
  const focusAt = [...part.querySelectorAll(focusable)].indexOf(document.activeElement);
  const scrolled = [...part.querySelectorAll(".scroll")].map((each) => each.scrollTop);
  lastSeen.set(part.id, markup(fresh));
  part.replaceChildren(...fresh.cloneNode(true).childNodes);
  part.querySelectorAll(focusable)[focusAt]?.focus({ preventScroll: true });
  for (const [index, each] of part.querySelectorAll(".scroll").entries()) each.scrollTop = scrolled[index] ?? 0;
}

async function update() {
  const response = await fetch(document.querySelector("[data-poll-from]")?.dataset.pollFrom ?? location.href);
  if (!response.ok || response.redirected) return;
  const isPage = response.headers.get("Content-Type").startsWith("text/html");
  const fetched = new DOMParser().parseFromString(isPage ? await response.text() : "", "text/html");
  if (document.querySelector("[data-reload]") && !fetched.querySelector("[data-reload]")) {
    document.querySelector("[data-poll]").removeAttribute("data-poll");
    location.reload();
    return;
  }
  for (const { id, dataset } of fetched.querySelectorAll("[data-figure][id]")) {
    document.getElementById(id)?.dispatchEvent(new CustomEvent("figurechanged", { detail: dataset.figure }));
  }
  for (const fresh of fetched.querySelectorAll("[data-live]")) {
    const part = document.getElementById(fresh.id);
    if (part && markup(fresh) !== (lastSeen.get(part.id) ?? markup(part)) && !isInUse(part)) swap(part, fresh);
  }
}

export async function refresh() {
  isWanted = isFetching;
  if (isFetching) return;
  isFetching = true;
  await update().catch(() => {}); // the server may be restarting; the next round tries again
  isFetching = false;
  schedule();
}

function schedule() {
  clearTimeout(timer);
  const waits = [...document.querySelectorAll("[data-poll]")].map((each) => Number(each.dataset.poll) || 1);
  if (isWanted) waits.push(0.3);
  if (waits.length) timer = setTimeout(() => (document.hidden ? schedule() : refresh()), Math.min(...waits) * 1000);
}

document.addEventListener("input", (event) => {
  const part = event.target.closest("[data-live]");
  if (part) part.dataset.edited = "";
});
schedule();
