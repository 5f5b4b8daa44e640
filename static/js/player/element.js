export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Users' words, which run in their own direction even where the layout around them is held left to right. */
export function wordsIn(tag, text) {
  return element(tag, { className: "words" }, text);
}
