"""Real encoders' output for the artefact indicators, and scenes in which it is known what an encoder leaves."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom

from metrics.media.convert import convert
from metrics.media.picture import Picture, Plane
from metrics.media.write import write_video
from testbed.material import YUV420


@dataclass(frozen=True)
class Encoder:
    """`levels` are values for each of its `knobs`, from nearly transparent to very poor."""

    codec: str
    knobs: tuple[str, ...]
    levels: tuple[int, ...]
    options: dict[str, str]

    def encode(self, path: Path, pictures: Sequence[Picture], level: int, bits: int = 8) -> Path:
        os.environ.setdefault("SVT_LOG", "1")  # errors only
        deep = (convert(each, replace(each.layout, bits=bits)) for each in pictures)
        options = self.options | dict.fromkeys(self.knobs, str(level))
        write_video(path, deep, Fraction(25), self.codec, options, threads=1)
        return path


ENCODERS = {
    "x264": Encoder("libx264", ("crf",), (14, 23, 30, 37, 44), {"preset": "veryfast"}),
    "x265": Encoder("libx265", ("crf",), (14, 23, 30, 37, 44), {"preset": "veryfast", "x265-params": "log-level=none"}),
    "MPEG-2": Encoder("mpeg2video", ("qmin", "qmax"), (2, 5, 10, 18, 31), {}),
    "VP9": Encoder("libvpx-vp9", ("crf",), (12, 32, 44, 54, 63), {"b": "0", "cpu-used": "5"}),
    "AV1": Encoder("libsvtav1", ("crf",), (12, 32, 44, 54, 63), {"preset": "10"}),
}
STILL_LEVELS = {"JPEG": (95, 75, 50, 30, 15), "JPEG 2000": (6, 16, 30, 60, 120)}
"""Qualities and compression ratios, from nearly transparent to very poor."""


def encode_still(folder: Path, source: Path, encoder: str, level: int) -> Path:
    with Image.open(source) as image:
        if encoder == "JPEG":
            image.save(path := folder / "clip.jpg", quality=level)
            return path
        image.save(folder / "clip.jp2", quality_layers=[level], irreversible=True, mct=1)
    with Image.open(folder / "clip.jp2") as image:
        image.save(path := folder / "clip.bmp")
    return path


def grey(luma: Plane) -> Picture:
    chroma = np.full((luma.shape[0] // 2, luma.shape[1] // 2), 128, np.uint8)
    return Picture((np.rint(luma).clip(0, 255).astype(np.uint8), chroma, chroma), YUV420)


def sky(scene: Picture, frames: int, size: tuple[int, int] = (640, 360)) -> list[Picture]:
    """The scene's light and shade as a dark gradient of 30 levels, dithered. It bands where the dither is lost."""
    shade = gaussian_filter(convert(scene, YUV420, (64, 36)).luma.astype(float), 8)
    shade = zoom(shade, (size[1] / 36, size[0] / 64), order=1)
    shade = 40 + 30 * (shade - shade.min()) / np.ptp(shade)
    return [grey(shade + np.random.default_rng(0).uniform(-0.5, 0.5, shade.shape))] * frames


def fog(pictures: Sequence[Picture], noise: float = 1.0) -> list[Picture]:
    """Soft and faint, under a camera's noise. An encoder takes the noise away, at about 48 dB."""
    rng = np.random.default_rng(0)
    soft = (gaussian_filter(each.luma.astype(float), 2) for each in pictures)
    return [grey(150 + (each - 128) / 10 + rng.normal(0, noise, each.shape)) for each in soft]
