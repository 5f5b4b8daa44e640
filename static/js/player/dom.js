export { element } from "./element.js";

export const configuration = JSON.parse(document.getElementById("configuration").textContent);

/** The observer's words for a key, with {name} filled in. */
export function say(key, values = {}) {
  return configuration.words[key].replaceAll(/\{(\w+)\}/g, (_, name) => values[name]);
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
