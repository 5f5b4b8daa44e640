// A checksum against accidents, quick enough for gigabytes. A page on plain HTTP has no crypto.subtle.

/** One-to-one in each argument, so a change to any one word always changes the sum. */
function mix(sum, word) {
  const product = Math.imul(sum ^ word, 0x9e3779b1);
  return (Math.imul((product << 15) | (product >>> 17), 0x85ebca77) + 1) | 0;
}

/** Of a whole ArrayBuffer. Four sums run side by side, since a processor can work on them all at once. */
export function checksum(buffer) {
  const words = new Int32Array(buffer, 0, 4 * Math.floor(buffer.byteLength / 16));
  let first = 1;
  let second = 2;
  let third = 3;
  let fourth = 4;
  for (let at = 0; at < words.length; at += 4) {
    first = mix(first, words[at]);
    second = mix(second, words[at + 1]);
    third = mix(third, words[at + 2]);
    fourth = mix(fourth, words[at + 3]);
  }
  const rest = new Uint8Array(buffer, words.byteLength);
  return [first, second, third, fourth, ...rest].reduce(mix, buffer.byteLength);
}
