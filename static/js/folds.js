// A folded section opens when a link leads to it, and when the browser refuses a value in it.

function unfold(element) {
  for (let fold = element?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function followLink() {
  const target = document.getElementById(location.hash.slice(1));
  unfold(target);
  target?.scrollIntoView();
}

addEventListener("hashchange", followLink);
document.addEventListener("invalid", (event) => unfold(event.target), { capture: true });
followLink();
