"""Chooses and writes what carries a clip to the player. docs/methods.md gives the reasons for each carrier."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Pairing
from metrics.media.picture import Picture, cropped
from metrics.media.playback import own_stream, proved_streams
from metrics.media.playback.shown import (
    EXACT,
    REMOTE,
    PlaybackFile,
    display_notes,
    mean_psnr,
    shown_pictures,
    write_playback,
)
from metrics.media.read import Progress, read_pictures
from metrics.media.write import write_video

ALL_PACKED = "packed"
PACKED_TYPE, STREAM_TYPE = "video/x-vqweb-packed", "video/mp4"
VERSION = 2
"""Of the copies made here. Version 1 was lossless VP9, or H.264 with no ceiling on its rate."""
# Well past this rate, Chromium's <video> overruns its buffer and ends a clip early.
MOST_STREAM_MBPS = 150


def write_copy(
    pairing: Pairing, profile: str, remote_mbps: float, folder: Path, threads: int = 0, progress: Progress | None = None
) -> PlaybackFile:
    """The clip's own stream where that is exactly what was measured. Otherwise packed frames, or for REMOTE, H.264."""
    source, frames = replace(pairing.reference_info, fps=pairing.fps), pairing.alignment.frames
    if source.fps is None:
        return write_playback(pairing, EXACT, folder)
    notes = tuple(display_notes(pairing))
    made = PlaybackFile(folder / "own.mp4", STREAM_TYPE, *source.size, frames, source.fps, notes=notes)
    if profile != ALL_PACKED:
        ceiling = remote_mbps if profile == REMOTE else MOST_STREAM_MBPS
        shown = shown_pictures(pairing, threads, progress)
        if own_stream.rewrap(pairing.clip, source, frames, shown, made.path, ceiling):
            return made
    if profile == EXACT:
        shown = shown_pictures(pairing, threads, progress)
        if codec := proved_streams.rewrap(pairing.clip, source, frames, shown, made.path, MOST_STREAM_MBPS):
            sums, size = proved_streams.sums_and_packed_size(made.path, frames, source.fps, threads, progress)
            return replace(made, content_type=proved_streams.TYPE_OF_CODEC[codec], sample_sums=sums, packed_size=size)
    if profile == REMOTE:
        return write_lossy(pairing, remote_mbps, folder, threads, progress)
    from metrics.media.playback.packed import packed  # loads Numba, which a web process seldom needs

    made = replace(made, path=folder / "frames.vqpf", content_type=PACKED_TYPE)
    with made.path.open("wb") as file:
        written = sum(
            map(bool, map(file.write, packed(shown_pictures(pairing, threads, progress), frames, source.fps)))
        )
    if written != 1 + frames:
        raise MediaError(pairing.clip.name, f"only {written - 1} of its {frames} frames could be decoded this time.")
    return made


def ceiling_options(seconds: float, most_mbps: float) -> dict[str, str]:
    """The buffer lets a clip overspend by half a second's worth, so a clip's length decides the rate that holds it."""
    rate = round(1e6 * most_mbps * seconds / (seconds + 0.5))
    return {"maxrate": str(rate), "bufsize": str(rate // 2)}


def lossy_options(seconds: float, most_mbps: float) -> dict[str, str]:
    """A low ceiling needs every coding tool. A high one is for a slow station, which needs a cheap decode."""
    tools = {"preset": "fast"} if most_mbps < 50 else {"preset": "veryfast", "tune": "fastdecode"}
    return {"crf": "12", "profile": "high"} | ceiling_options(seconds, most_mbps) | tools


def write_lossy(
    pairing: Pairing, most_mbps: float, folder: Path, threads: int = 0, progress: Progress | None = None
) -> PlaybackFile:
    """H.264 at CRF 12, as far as the ceiling allows, with its PSNR against the exact copy."""
    source, path = replace(pairing.reference_info, fps=pairing.fps), folder / "lossy.mp4"
    assert source.fps
    notes = list(display_notes(pairing))
    size = max(2, source.width & ~1), max(2, source.height & ~1)
    if size != source.size:
        notes.append("H.264 needs an even size, so the last odd row or column is not shown.")

    def pictures() -> Iterator[Picture]:
        return (cropped(picture, size) for picture in shown_pictures(pairing, threads, progress))

    options = lossy_options(float(pairing.alignment.frames / source.fps), most_mbps)
    frames = write_video(draft := folder / "draft.mp4", pictures(), source.fps, "libx264", options, threads=threads)
    own_stream.copy(MediaFile.of(draft), replace(source, width=size[0], height=size[1]), frames, path)
    psnr = mean_psnr(pictures(), read_pictures(MediaFile.of(path), threads))
    return PlaybackFile(path, STREAM_TYPE, *size, frames, source.fps, psnr, tuple(notes))
