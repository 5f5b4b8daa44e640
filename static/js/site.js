// Small behaviours that any page may use, switched on by data attributes.
import "./live.js";

document.addEventListener("click", (event) => {
  const asking = event.target.closest("[data-confirm]");
  if (asking && !confirm(asking.dataset.confirm)) event.preventDefault();

  const preset = event.target.closest("[data-sets]");
  for (const [name, value] of Object.entries(JSON.parse(preset?.dataset.sets ?? "{}"))) {
    for (const field of preset.form.querySelectorAll(`[name=${name}]`)) {
      if (field.type === "checkbox") field.checked = value.includes(field.value);
      else field.value = value;
    }
  }

  const copier = event.target.closest("[data-copy]");
  if (copier) {
    const field = document.getElementById(copier.dataset.copy) ?? copier.previousElementSibling;
    if (field.select) field.select();
    else getSelection().selectAllChildren(field);
    // navigator.clipboard needs HTTPS, which a lab's server may not have.
    if (document.execCommand("copy")) copier.textContent = "Copied";
  }
});

// What was shown for a form's old answers must not be confirmed once they have changed.
for (const form of document.querySelectorAll("form[data-hides]")) {
  form.addEventListener("input", () => document.getElementById(form.dataset.hides)?.remove());
}

// A double click must not enrol an observer twice.
for (const form of document.querySelectorAll("form[data-once]")) {
  const button = form.querySelector("button");
  form.addEventListener("submit", () => {
    button.disabled = true;
    setTimeout(() => {
      button.disabled = false;
    }, 8000);
  });
}
