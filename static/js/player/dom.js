import { element } from "./element.js";

export { element };

export const configuration = JSON.parse(document.getElementById("configuration").textContent);

/** Among words that run from the right, 1920×1080 would otherwise be drawn as 1080×1920. */
function leftToRight(value) {
  return document.dir === "rtl" ? `\u2066${value}\u2069` : value;
}

/** The observer's words for a key, with {name} filled in. */
export function say(key, values = {}) {
  return configuration.words[key].replaceAll(/\{(\w+)\}/g, (_, name) => leftToRight(values[name]));
}

/** The line that says whom to ask, in a list that is empty if the experimenter gave no address. */
export function contactLines() {
  if (!configuration.contact) return [];
  const address = element("bdi", {}, configuration.contact);
  return [element("p", { className: "contact" }, `${configuration.contactWords} `, address)];
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
