// The list of clips: a menu of sources gives way to a field when a new scene is wanted.

document.addEventListener("change", ({ target }) => {
  if (!target.selectedOptions?.[0]?.matches("[data-new-scene]")) return;
  const field = target.nextElementSibling;
  Object.assign(target, { hidden: true, disabled: true });
  Object.assign(field, { hidden: false, disabled: false, value: "" });
  field.focus();
});

// What has been unfolded to be typed in must not be swapped away by a refresh.
document.addEventListener("click", ({ target }) => {
  const part = target.closest("summary")?.closest("[data-live]");
  if (part) part.dataset.edited = "";
});
