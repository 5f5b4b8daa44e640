"""Copies for the browser: the measured pixels, with every conversion that display needs written down."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from metrics.media.convert import convert, to_rgb8
from metrics.media.files import MediaFile
from metrics.media.pairing import Pairing
from metrics.media.pairing.conform import laid_in
from metrics.media.pairing.scans import rescanned
from metrics.media.picture import Picture, cropped
from metrics.media.playback.proved_streams import SampleSum
from metrics.media.read import Progress, read_pictures
from metrics.media.reading.video import first_field
from metrics.media.write import write_video

EXACT, REMOTE = "exact", "remote"
_LOSSLESS_VP9 = {"lossless": "1", "deadline": "realtime", "cpu-used": "8", "row-mt": "1", "tile-columns": "3"}
_HIGH_QUALITY_H264 = {"crf": "12", "preset": "fast", "profile": "high"}
_THUMBNAIL_WIDTH = 320


@dataclass(frozen=True)
class PlaybackFile:
    """`psnr` is against the exact copy, and None for the exact copy itself.

    Only a stream that stations must prove has `sample_sums`, and the `packed_size` that its frames take for the rest.
    """

    path: Path
    content_type: str
    width: int
    height: int
    frames: int = 1
    fps: Fraction | None = None
    psnr: float | None = None
    notes: tuple[str, ...] = ()
    sample_sums: tuple[SampleSum, ...] = ()
    packed_size: int | None = None


def write_thumbnail(picture: Picture, path: Path) -> None:
    width, height = picture.size
    factor = min(1.0, _THUMBNAIL_WIDTH / max(width, height))
    size = max(1, round(width * factor)), max(1, round(height * factor))
    Image.fromarray(to_rgb8(picture, size)).save(path, "JPEG", quality=85)


def write_playback(
    pairing: Pairing, profile: str, folder: Path, threads: int = 0, progress: Progress | None = None
) -> PlaybackFile:
    """Writes the clip as it was measured. Size, rate and tags come from the source, so they give no clip away."""
    source, fps, notes = pairing.reference_info, pairing.fps, list(display_notes(pairing))
    if fps is None:
        path = folder / "playback.png"
        picture = _at_full_size(pairing, pairing.conform_clip(next(pairing.clip_pictures())))
        Image.fromarray(to_rgb8(picture)).save(path, compress_level=3)
        return PlaybackFile(path, "image/png", *source.size, notes=tuple(notes))

    size = source.size if profile == EXACT else (max(2, source.width & ~1), max(2, source.height & ~1))
    if size != source.size:
        notes.append("H.264 needs an even size, so the last odd row or column is not shown.")

    def pictures() -> Iterator[Picture]:
        return (cropped(picture, size) for picture in shown_pictures(pairing, threads, progress))

    if profile == EXACT:
        path = folder / "playback.webm"
        frames = write_video(path, pictures(), fps, "libvpx-vp9", _LOSSLESS_VP9, threads=threads)
        return PlaybackFile(path, "video/webm", *size, frames, fps, notes=tuple(notes))
    path = folder / "playback.mp4"
    frames = write_video(path, pictures(), fps, "libx264", _HIGH_QUALITY_H264, threads=threads)
    psnr = mean_psnr(pictures(), read_pictures(MediaFile.of(path), threads))
    return PlaybackFile(path, "video/mp4", *size, frames, fps, psnr, tuple(notes))


def shown_pictures(pairing: Pairing, threads: int, progress: Progress | None) -> Iterator[Picture]:
    source, alignment = pairing.reference_info, pairing.alignment
    shown = replace(source.layout, model="yuv", bits=8, shift_x=1, shift_y=1)
    pictures: Iterator[Picture] = map(pairing.conform_clip, islice(pairing.clip_pictures(threads), alignment.frames))
    if source.interlaced and not alignment.reference_scan:
        pictures = rescanned(pictures, f"bwdif {first_field(pairing.reference)}")
    for index, picture in enumerate(pictures):
        if progress:
            progress(index / alignment.frames)
        yield _at_full_size(pairing, convert(picture, shown))


def _at_full_size(pairing: Pairing, picture: Picture) -> Picture:
    """A black line would give away a clip that was shifted by a pixel, so so narrow a gap repeats the edge."""
    size = pairing.reference_info.size
    is_narrow = all(whole - part <= 4 for whole, part in zip(size, pairing.size, strict=True))
    return laid_in(picture, pairing.alignment.reference_window, size, is_narrow)


def display_notes(pairing: Pairing) -> Iterator[str]:
    source, layout = pairing.reference_info, pairing.alignment.layout
    if pairing.size != source.size:
        yield (
            "Measured on the {}×{} that it shares with its source, and shown in its place at the source's size."
        ).format(*pairing.size)
    if layout.bits > 8:
        yield f"Measured at {layout.bits} bits, shown at 8."
    if not source.is_still and layout.sampling not in ("4:2:0", "grey"):
        yield f"Measured in {layout.sampling}, shown in 4:2:0."
    if source.interlaced and not pairing.alignment.reference_scan:
        yield "Measured interlaced, shown deinterlaced (bwdif, one frame for each pair of fields)."
    if source.is_uneven:
        whose = "Its" if pairing.alignment.is_alone else "Its source's"
        yield f"{whose} frames are unevenly spaced in time, but are shown evenly, at their mean rate."
    if abs(source.pixel_aspect - 1) > 0.01:
        yield f"Its pixels are not square ({source.pixel_aspect:.3f}:1), but are shown square, one to one."
    if source.hdr or layout.matrix == "bt2020":
        yield "HDR and wide-gamut values are shown as ordinary BT.709 ones, with no tone mapping."


def mean_psnr(exact: Iterable[Picture], coded: Iterable[Picture]) -> float:
    from metrics.psnr import psnr  # loads Numba, which a web process has no other need of

    return float(np.mean([psnr(first.luma, second.luma) for first, second in zip(exact, coded, strict=True)]))
