"""Ordinary encodes: filtered and coded as people do it, with every frame left in its place."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.picture import Picture, Plane
from metrics.media.read import read_pictures
from metrics.media.write import write_video
from testbed import footage
from testbed.material import coded, lossless

Planes = tuple[Plane, ...]
Filter = Callable[[Iterator[Planes], float], Iterator[Planes]]
"""Takes a strength from 0 to 1."""
PLAIN, REMARKED, ALTERED = "plain", "false doubt or note", "altered"


def _denoised(frames: Iterator[Planes], strength: float) -> Iterator[Planes]:
    """Each pixel follows small changes slowly, as in FFmpeg's hqdn3d. So faint motion comes out late."""
    held = None
    for luma, *chroma in frames:
        change = 0 if held is None else held - luma
        held = luma + change * 0.9 * np.exp(-np.abs(change) / (3 + 5 * strength))
        yield gaussian_filter(held, 0.4 + 0.3 * strength), *chroma


def _sharpened(frames: Iterator[Planes], strength: float) -> Iterator[Planes]:
    return ((luma + (0.3 + strength) * (luma - gaussian_filter(luma, 1.1)), *chroma) for luma, *chroma in frames)


def _graded(change: Callable[[Plane, Plane, Plane, float], Planes]) -> Filter:
    """`change` takes luma, the chroma about zero, and an amount from -1 to 1."""

    def graded(frames: Iterator[Planes], strength: float) -> Iterator[Planes]:
        for luma, blue, red in frames:
            luma, blue, red = change(luma, blue - 128, red - 128, 2 * strength - 1)
            yield luma, blue + 128, red + 128

    return graded


FILTERS: dict[str, Filter] = {
    "none": lambda frames, _: frames,
    "denoised": _denoised,
    "sharpened": _sharpened,
    "saturation": _graded(lambda y, cb, cr, by: (y, cb * (1 + 0.3 * by), cr * (1 + 0.3 * by))),
    "hue": _graded(lambda y, cb, cr, by: (y, cb + 0.2 * by * cr, cr - 0.2 * by * cb)),
    "contrast": _graded(lambda y, cb, cr, by: (128 + (y - 128) * (1 + 0.2 * by), cb, cr)),
    "brightness": _graded(lambda y, cb, cr, by: (y + 12 * by, cb, cr)),
    "gamma": _graded(lambda y, cb, cr, by: (255 * (y / 255) ** (1 + 0.2 * by), cb, cr)),
}
_SHARES_OF_FILTERS = np.array([3, 3, 2, 1, 1, 1, 1, 1]) / 13


@dataclass(frozen=True)
class Encoder:
    """`options` takes a quantiser, from the first of `quantisers` (good) to the second (poor)."""

    codec: str
    suffix: str
    quantisers: tuple[int, int]
    options: Callable[[int], dict[str, str]]


ENCODERS = {
    "x264": Encoder("libx264", ".mp4", (16, 40), lambda q: {"crf": str(q), "preset": "veryfast"}),
    "x265": Encoder(
        "libx265", ".mp4", (18, 40), lambda q: {"crf": str(q), "preset": "veryfast", "x265-params": "log-level=none"}
    ),
    "VP9": Encoder("libvpx-vp9", ".webm", (20, 56), lambda q: {"crf": str(q), "b": "0", "cpu-used": "5"}),
    "SVT-AV1": Encoder("libsvtav1", ".mkv", (20, 58), lambda q: {"crf": str(q), "preset": "10"}),
    "MPEG-2": Encoder("mpeg2video", ".ts", (2, 18), lambda q: {"qmin": str(q), "qmax": str(q), "bf": "2"}),
}


@dataclass(frozen=True)
class Encode:
    scene: str
    filter: str
    encoder: str
    quantiser: int
    source: Path
    clip: Path


def filtered(pictures: Sequence[Picture], name: str, strength: float) -> Iterator[Picture]:
    frames = (tuple(plane.astype(np.float32) for plane in each.planes) for each in pictures)
    for planes in FILTERS[name](frames, strength):
        yield Picture(tuple(np.rint(each).clip(0, 255).astype(np.uint8) for each in planes), pictures[0].layout)


def encodes(scene: str, studio: footage.Studio, folder: Path) -> Iterator[Encode]:
    """One source, and a clip from each encoder. A source in five is itself H.264, and a clip in eight is smaller."""
    os.environ.setdefault("SVT_LOG", "1")  # or SVT-AV1 prints its settings for every clip
    rng, pictures = studio.rng, footage.shoot(scene, studio)
    if rng.random() < 0.2:
        source = coded(folder / "source.mp4", pictures, 16)
        pictures = list(read_pictures(MediaFile.of(source)))
    else:
        source = lossless(folder / "source.y4m", pictures)
    for name, encoder in ENCODERS.items():
        kind, quantiser = str(rng.choice(list(FILTERS), p=_SHARES_OF_FILTERS)), int(rng.integers(*encoder.quantisers))
        width, height = studio.size
        size = (width // 3 * 2, height // 3 * 2) if rng.random() < 1 / 8 else studio.size
        frames = (convert(each, each.layout, size) for each in filtered(pictures, kind, rng.random()))
        clip = folder / f"{name}{encoder.suffix}"
        write_video(clip, frames, Fraction(25), encoder.codec, encoder.options(quantiser), threads=1)
        yield Encode(scene, kind, name, quantiser, source, clip)


def judge(encode: Encode) -> tuple[str, str]:
    """Also gives what vqweb said. A refusal counts as altered. The one true note is that a smaller clip was scaled."""
    try:
        found = measure(encode.source, encode.clip, ["psnr"], threads=1)
    except MediaError as error:
        return ALTERED, str(error)
    paired, count = found.alignment, sum(1 for _ in read_pictures(MediaFile.of(encode.source)))
    assert paired
    is_in_order = paired.offset == 0 and np.array_equal(paired.partners, np.arange(count))
    changes = paired.reference_window, paired.clip_window, paired.reference_scan, paired.clip_scan, paired.meant_layout
    said = " ".join(note for note in found.notes if not note.startswith("The clip was scaled up"))
    if not is_in_order or any(changes) or paired.clip_layout != paired.layout:
        return ALTERED, said
    return REMARKED if said else PLAIN, said
