"""Noisy pictures, and AV1 clips that give their noise as film grain."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from metrics.media.picture import Picture
from testbed import material, streams

SIZE = 192, 128


def noisy(frames: int) -> list[Picture]:
    """On a smooth ramp, since the encoder looks for grain where the picture is flat."""
    rng, ramp = np.random.default_rng(0), np.linspace(60, 180, SIZE[0])
    return [
        Picture(((ramp + rng.normal(0, 5, SIZE[::-1])).astype(np.uint8), *each.planes[1:]), each.layout)
        for each in material.panning(frames, SIZE)
    ]


def grainy(path: Path, pictures: Iterable[Picture], strength: int = 20) -> Path:
    grain = {"svtav1-params": f"film-grain={strength}:film-grain-denoise=1"}
    return streams.coded(path, pictures, "av1", 20, **grain)
