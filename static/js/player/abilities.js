// What this browser can do, as far as that is known without trying.
export const PACKED = "video/x-vqweb-packed";
export const STREAM = "video/mp4";
export const HAS_TRACKS = "MediaStreamTrackGenerator" in window;
const CODECS = {
  "video/webm": 'video/webm; codecs="vp9"',
  [STREAM]: 'video/mp4; codecs="avc1.640028"',
  av1: 'video/mp4; codecs="av01.0.08M.08"',
  hevc: 'video/mp4; codecs="hvc1.1.6.L120.B0"',
  vp9: 'video/mp4; codecs="vp09.00.40.08"',
};

/** `type` is that of a copy, or the name of a codec that the rehearsal is to prove. */
export function canPlay(type) {
  if (type === PACKED) return "VideoFrame" in window && "Worker" in window;
  const video = document.createElement("video");
  return !CODECS[type] || Boolean(video.canPlayType(CODECS[type]) && video.requestVideoFrameCallback);
}

/** `packable` says that the server will send a stream's frames packed, if asked. */
export function canPlayAll({ types, packable }) {
  return types.every((type) => canPlay(type) || (type === STREAM && packable && canPlay(PACKED)));
}

/** Why this browser can never take part, as "fullscreen" or "codec", or null. */
export function unfitness(needs) {
  if (!document.fullscreenEnabled) return "fullscreen"; // as on an iPhone, or in another site's frame
  const isCurrent = "timeout" in AbortSignal && "toSorted" in [];
  return isCurrent && (canPlayAll(needs) || (needs.nearLossless && canPlay(STREAM))) ? null : "codec";
}
