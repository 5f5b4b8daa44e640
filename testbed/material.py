"""Seeded pictures and clips, for where real ones are not needed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from metrics.media.picture import Layout, Picture, Plane
from metrics.media.write import write_video

YUV420 = Layout("yuv", 8, 1, 1)


def texture(width: int, height: int, seed: int = 0) -> Plane:
    """Detail at every scale, within the limited range."""
    rng = np.random.default_rng(seed)
    layers = sum(gaussian_filter(rng.normal(size=(height, width)), blur) * blur**1.2 for blur in (0.8, 3, 9))
    return np.clip(128 + 40 * layers / np.std(layers), 16, 235).astype(np.uint8)


def panning(frames: int = 10, size: tuple[int, int] = (160, 96), seed: int = 0) -> Iterator[Picture]:
    width, height = size
    luma, blue, red = (texture(width + 2 * frames + 2, height + 2, seed + 100 * plane) for plane in range(3))
    for left in range(0, 2 * frames, 2):
        window = np.s_[:height, left : left + width]
        yield Picture((luma[window], *(plane[window][::2, ::2] // 4 + 96 for plane in (blue, red))), YUV420)


def lossless(path: Path, pictures: Iterable[Picture], fps: float | Fraction = 25) -> Path:
    write_video(path, pictures, Fraction(fps), "rawvideo" if path.suffix == ".y4m" else "ffv1")
    return path


def coded(path: Path, pictures: Iterable[Picture], crf: int, fps: float | Fraction = 25) -> Path:
    write_video(path, pictures, Fraction(fps), "libx264", {"crf": str(crf), "preset": "veryfast"})
    return path


def small_set(
    folder: Path, crfs: Iterable[int] = (24, 40), frames: int = 10, size: tuple[int, int] = (160, 96), fps: int = 20
) -> Path:
    """sources/NAME.mkv and clips/NAME_crfN.mp4, of two scenes."""
    for kind in ("sources", "clips"):
        (folder / kind).mkdir(parents=True)
    for seed, name in enumerate(("moss", "sand")):
        pictures = list(panning(frames, size, seed))
        lossless(folder / "sources" / f"{name}.mkv", pictures, fps)
        for crf in crfs:
            coded(folder / "clips" / f"{name}_crf{crf}.mp4", pictures, crf, fps)
    return folder
