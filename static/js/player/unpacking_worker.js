// Holds one packed clip, and unpacks its frames as they are asked for. Ending this worker frees them all at once.
import { Unpacker } from "./unpack.js";

let clip;
let unpacker;
let next = 0;
let sent = 0;

addEventListener("message", ({ data }) => {
  if (data.clip) {
    clip = data.clip;
    unpacker = new Unpacker(clip.header);
  }
  if (data.rewind) {
    unpacker.rewind();
    next = 0;
  }
  for (const end = Math.min(clip.buffers.length, next + data.count); next < end; next += 1, sent += 1) {
    // Time stamps go on rising through a second showing, as a live track's must.
    const frame = unpacker.next(clip.buffers[next], Math.round((sent * 1e6) / clip.header.fps));
    postMessage({ frame, round: data.round }, [frame]);
  }
});
