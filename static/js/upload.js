// Sends files in chunks, two at a time, and picks up where it stopped after a broken connection.
import { refresh } from "./live.js";

const AT_ONCE = 2;
const SILENCE_MS = 30_000;
const STORED_BYTES_PER_MS = 2000; // at the least, while the server hashes and stores a whole file
const zone = document.querySelector("[data-upload]");
const list = document.getElementById("uploads");
const waiting = [];
let active = 0;

class Refusal extends Error {}

// XMLHttpRequest, because fetch does not report the progress of a request's body.
function post(url, body, onProgress, storingMs = 0) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", url);
    request.responseType = "json";
    request.setRequestHeader("X-CSRFToken", document.querySelector("[name=csrfmiddlewaretoken]").value);
    let timer;
    const wait = (ms) => {
      clearTimeout(timer);
      timer = setTimeout(() => request.abort(), ms);
    };
    wait(SILENCE_MS + (body.byteLength === 0 ? storingMs : 0));
    request.upload.onprogress = ({ loaded, total }) => {
      wait(SILENCE_MS + (loaded === total ? storingMs : 0));
      onProgress?.(loaded);
    };
    request.onloadend = () => clearTimeout(timer);
    request.onabort = () => reject(new Error("no answer"));
    request.onerror = () => reject(new Error("network"));
    request.onload = () => {
      const { status, response } = request;
      if (response?.error) reject(new Refusal(response.error));
      else if (status === 200 && response) resolve(response);
      else if (status === 200 || status === 403) reject(new Refusal("You are signed out. Sign in, then add it again."));
      else if (status === 413) reject(new Refusal("A proxy before the server refuses chunks of 8 MB."));
      else reject(new Error(`error ${status}`));
    };
    request.send(body);
  });
}

async function sendOnce({ file, role, bar, message }) {
  const description = new URLSearchParams({ name: file.name, size: file.size, modified: file.lastModified, role });
  let { url, received, chunk } = await post(zone.dataset.upload, description);
  message.textContent = "";
  do {
    const from = received;
    const body = await file
      .slice(from, from + chunk)
      .arrayBuffer()
      .catch(() => Promise.reject(new Refusal("It cannot be read. Is it a folder, or has it changed?")));
    const show = (sent) => {
      bar.value = (from + sent) / file.size;
    };
    const storingMs = from + chunk < file.size ? 0 : file.size / STORED_BYTES_PER_MS;
    ({ received } = await post(`${url}?offset=${from}`, body, show, storingMs));
  } while (received < file.size);
}

async function send(upload) {
  for (let failures = 0; ; failures += 1) {
    try {
      await sendOnce(upload);
      upload.row.remove();
      return;
    } catch (error) {
      if (error instanceof Refusal) {
        upload.message.textContent = error.message;
        upload.message.className = "problem";
        upload.message.setAttribute("role", "alert");
        return;
      }
      upload.message.textContent = `Interrupted (${error.message}). Trying again…`;
      await new Promise((resolve) => setTimeout(resolve, Math.min(10_000, 500 * 2 ** failures)));
    }
  }
}

async function work() {
  active += 1;
  while (waiting.length) {
    await send(waiting.shift());
    refresh();
  }
  active -= 1;
}

function add(files, role) {
  for (const file of files) {
    const [row, name, bar, message] = ["li", "span", "progress", "span"].map((tag) => document.createElement(tag));
    name.textContent = file.name;
    name.className = "name";
    bar.value = 0;
    bar.setAttribute("aria-label", file.name);
    row.append(name, bar, message);
    list.append(row);
    waiting.push({ file, role, row, bar, message });
  }
  while (active < AT_ONCE && waiting.length) work();
}

for (const input of zone?.querySelectorAll("input[type=file]") ?? []) {
  input.addEventListener("change", () => {
    add([...input.files], input.dataset.role);
    input.value = "";
  });
  for (const type of ["dragenter", "dragleave", "drop"]) {
    input.addEventListener(type, () => input.parentElement.classList.toggle("over", type === "dragenter"));
  }
}
addEventListener("beforeunload", (event) => {
  if (active) event.preventDefault();
});
