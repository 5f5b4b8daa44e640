// Sends files in chunks, two at a time, and picks up where it stopped after a broken connection.
import { chosenFiles, droppedFiles, holdsFolders } from "./dropped.js";
import { refresh } from "./live.js";

const AT_ONCE = 2;
const SILENCE_MS = 30_000;
const STORED_BYTES_PER_MS = 2000; // at the least, while the server hashes and stores a whole file
const REFRESH_MS = 4000; // while many files wait, since each refresh costs the server a page
const MOST_PROBLEMS_LISTED = 100;
const zone = document.querySelector("[data-upload]");
const list = document.getElementById("uploads");
const waiting = [];
const queuedFolders = new Set();
const tally = { files: 0, sent: 0, refused: 0 };
let active = 0;
let refreshedAt = 0;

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

async function sendOnce({ file, name, role, bar, message }) {
  const description = new URLSearchParams({ name, size: file.size, modified: file.lastModified, role });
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
      tally.sent += 1;
      return;
    } catch (error) {
      if (error instanceof Refusal) {
        upload.message.textContent = error.message;
        upload.message.className = "problem";
        upload.message.setAttribute("role", "alert");
        tally.refused += 1;
        if (tally.refused > MOST_PROBLEMS_LISTED) upload.row.remove();
        return;
      }
      upload.message.textContent = `Interrupted (${error.message}). Trying again…`;
      await new Promise((resolve) => setTimeout(resolve, Math.min(10_000, 500 * 2 ** failures)));
    }
  }
}

function showTotal() {
  const total = document.getElementById("upload-total");
  const { files, sent, refused } = tally;
  document.body.classList.toggle("uploading", sent + refused < files);
  total.hidden = files <= AT_ONCE || sent === files;
  Object.assign(total.querySelector("progress"), { max: files, value: sent + refused });
  const listed = refused > MOST_PROBLEMS_LISTED ? `, and the first ${MOST_PROBLEMS_LISTED} are listed` : "";
  const problems = refused ? ` ${refused} could not be added${listed}.` : "";
  total.querySelector("p").textContent = `${sent} of ${files} files are uploaded.${problems}`;
}

// Only a file that is on its way, or was refused, has a row.
function withRow(upload) {
  const [row, name, bar, message] = ["li", "span", "progress", "span"].map((tag) => document.createElement(tag));
  name.textContent = upload.name;
  name.className = "name";
  bar.value = 0;
  bar.setAttribute("aria-label", upload.name);
  row.append(name, bar, message);
  list.append(row);
  return { ...upload, row, bar, message };
}

async function work() {
  active += 1;
  while (waiting.length) {
    await send(withRow(waiting.shift()));
    showTotal();
    if (waiting.length < AT_ONCE || performance.now() - refreshedAt > REFRESH_MS) {
      refreshedAt = performance.now();
      refresh();
    }
  }
  active -= 1;
  if (!active) queuedFolders.clear();
}

function add(files, role, folder = "") {
  if (!active) Object.assign(tally, { files: 0, sent: 0, refused: 0 });
  if (folder && role === "clip") queuedFolders.add(folder);
  for (const file of files) waiting.push({ file, role, name: folder ? `${folder}/${file.name}` : file.name });
  tally.files += files.length;
  showTotal();
  while (active < AT_ONCE && waiting.length) work();
}

function say(text, kind = "") {
  const note = Object.assign(document.createElement("p"), { textContent: text, className: `notice ${kind}` });
  note.setAttribute("role", "status");
  document.getElementById("upload-notes").append(note);
}

// Two folders of one name may be one condition, as when an upload is taken up again, or two.
function askAbout(folder, files) {
  const form = document.getElementById("folder-question").content.firstElementChild.cloneNode(true);
  form.querySelector("b").textContent = folder.name;
  form.elements.other.value = folder.other_name;
  form.elements.other.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or Enter would press the first button
    form.requestSubmit(form.elements.apart);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    form.remove();
    if (event.submitter.name === "same") add(files, folder.holds_sources ? "source" : "clip", folder.name);
    else addRenamed(files, form.elements.other.value.trim() || folder.other_name);
  });
  document.getElementById("upload-notes").append(form);
}

function addRenamed(files, name) {
  const renamed = files.map((file) => ({ file, path: `${name}/${file.name}` }));
  return addFolders(renamed, "clip");
}

// The server says which of the files are media, and what their folders are called.
async function addFolders(found, role) {
  try {
    const body = JSON.stringify({ paths: found.map((each) => each.path), queued: [...queuedFolders] });
    const { folders, note } = await post(zone.dataset.folders, new Blob([body], { type: "application/json" }));
    if (note) say(note);
    for (const folder of folders) {
      const files = folder.files.map((place) => found[place].file);
      if (folder.other_name && role === "clip") askAbout(folder, files);
      else add(files, role, folder.name);
    }
  } catch (error) {
    say(error instanceof Refusal ? error.message : `The folder was not added (${error.message}). Try again.`, "error");
  }
}

async function addDropped(transfer, role) {
  try {
    const { loose, inFolders } = await droppedFiles(transfer);
    add(loose, role);
    await addFolders(inFolders, role);
  } catch (error) {
    say(`Nothing was added, since a folder cannot be read (${error.message}).`, "error");
  }
}

/** Also for files that were chosen before this script had loaded. */
function whenChosen(input, take) {
  const takeAndClear = () => {
    take();
    input.value = "";
  };
  input.addEventListener("change", takeAndClear);
  if (input.files.length) takeAndClear();
}

for (const box of zone?.querySelectorAll(".drop") ?? []) {
  const [input, folderInput] = box.querySelectorAll("input");
  const { role } = input.dataset;
  whenChosen(input, () => add([...input.files], role));
  whenChosen(folderInput, () => addFolders(chosenFiles(folderInput), role));
  box.querySelector("[data-choose-folder]").addEventListener("click", () => folderInput.click());
  for (const type of ["dragenter", "dragover", "dragleave", "drop"]) {
    box.addEventListener(type, (event) => {
      event.preventDefault();
      box.classList.toggle("over", type === "dragenter" || type === "dragover");
    });
  }
  box.addEventListener("drop", ({ dataTransfer }) => {
    if (holdsFolders(dataTransfer)) addDropped(dataTransfer, role);
    else add([...dataTransfer.files], role);
  });
}
addEventListener("beforeunload", (event) => {
  if (active) event.preventDefault();
});
