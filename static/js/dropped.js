// The files in folders that were dropped or chosen, each with its path from the folder's own name down.
// These older interfaces are the ones that Firefox has, and that work over plain HTTP.

const byPath = new Intl.Collator("en", { numeric: true });

function sorted(found) {
  return found.sort((first, second) => byPath.compare(first.path, second.path));
}

function entriesOf(transfer) {
  return [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
}

function fileOf(entry) {
  return new Promise((resolve, reject) => entry.file(resolve, reject));
}

async function filesIn(folder, path) {
  const reader = folder.createReader();
  const found = [];
  for (;;) {
    // Chromium gives a hundred entries at a time.
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found;
    for (const entry of entries.filter(({ name }) => !name.startsWith("."))) {
      const inner = `${path}/${entry.name}`;
      if (entry.isDirectory) for (const each of await filesIn(entry, inner)) found.push(each);
      else found.push({ file: await fileOf(entry), path: inner });
    }
  }
}

export function holdsFolders(transfer) {
  return entriesOf(transfer).some((entry) => entry.isDirectory);
}

// Call it within the drop event, after which the browser empties the transfer.
export async function droppedFiles(transfer) {
  const entries = entriesOf(transfer);
  const folders = entries.filter((entry) => entry.isDirectory);
  const names = folders.map((folder) => folder.name);
  const twice = names.find((name, place) => names.indexOf(name) !== place);
  if (twice) throw new Error(`two are called ${twice}, so drop them one at a time`);
  const inFolders = await Promise.all(folders.map((folder) => filesIn(folder, folder.name)));
  const loose = await Promise.all(entries.filter((entry) => entry.isFile).map(fileOf));
  return { loose, inFolders: sorted(inFolders.flat()) };
}

export function chosenFiles(input) {
  return sorted([...input.files].map((file) => ({ file, path: file.webkitRelativePath })));
}
