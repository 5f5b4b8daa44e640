// Writes a large file's chunks. A Blob holds its memory until it is collected, which in a page that holds a trial is
// seldom. Here it is soon, and ending this worker frees the rest.
import { putChunk } from "./shelf_database.js";

addEventListener("message", ({ data: { shelf, key, bytes } }) => {
  putChunk(shelf, key, bytes).then(
    () => postMessage(null),
    (error) => postMessage(error.name),
  );
});
