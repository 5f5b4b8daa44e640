"""Seeded pairs of videos, of any size, depth and chroma format."""

from __future__ import annotations

import numpy as np

from tests.metrics.references import STEPS, Plane, Video

_FORMATS = [
    *((chroma, bits) for chroma in ("420", "422", "444", "gray") for bits in (8, 9, 10, 12, 14, 16)),
    *((chroma, 8) for chroma in ("440", "411", "410")),
]
_SIDES = [(8, 64), (64, 216), (216, 300), (216, 300), (384, 420)]


def _scene(shape: tuple[int, int], frame: int, plane: int) -> Plane:
    """In 8-bit levels: a slow, dark ramp on the left, which bands, and moving waves on the right."""
    y, x = np.meshgrid(*((np.arange(length) + 0.5) / length for length in shape), indexing="ij")
    moved = x + frame / 50
    waves = np.sin(31 * moved + plane) * np.cos(23 * y) + np.sin(90 * moved * y) / 2
    if plane:
        return np.asarray(128 + 20 * y * waves)
    return np.where(x < 0.4, 50 + 8 * x + 5 * y, 128 + 60 * waves)


def video(
    size: tuple[int, int], chroma: str, bits: int, frames: int = 2, fps: int = 25, noise: float = 0, seed: int = 0
) -> Video:
    """The noise grows towards the bottom right, so that a plane that is read askew gives another value."""
    rng, (width, height) = np.random.default_rng(seed), size
    shapes = [(height, width)]
    if chroma != "gray":
        across, down = STEPS[chroma]
        shapes += [(-(-height // down), -(-width // across))] * 2

    def plane(frame: int, index: int) -> Plane:
        shape = shapes[index]
        strength = noise * np.outer(np.linspace(0.2, 1, shape[0]), np.linspace(-0.6, 1, shape[1]).clip(0))
        levels = _scene(shape, frame, index) + strength * rng.normal(size=shape)
        return np.asarray(np.rint(levels * 2 ** (bits - 8)).clip(0, 2**bits - 1))

    return Video([[plane(frame, index) for index in range(len(shapes))] for frame in range(frames)], bits, chroma, fps)


def drawn(seed: int) -> tuple[Video, Video]:
    """A source and its clip. One clip in three has a size, a depth and a chroma format of its own."""
    rng = np.random.default_rng(seed)
    width, height = map(int, rng.integers(*_SIDES[seed % len(_SIDES)], 2))
    if rng.random() < 0.2:
        width = int(rng.integers(16, 900))
    chroma, bits = _FORMATS[rng.integers(len(_FORMATS))]
    frames, fps, noise = int(rng.integers(1, 4)), int(rng.choice([25, 50])), float(rng.choice([4, 12, 40]))
    source = video((width, height), chroma, bits, frames, fps, 1, seed)
    if seed % 3 == 2:
        factor = rng.choice([0.6, 0.85, 1, 1.2])
        width, height = round(width * factor), round(height * factor)
        alike = [each for each in _FORMATS if (each[0] == "gray") == (chroma == "gray")]
        chroma, bits = alike[rng.integers(len(alike))]
    return source, video((width, height), chroma, bits, frames, fps, noise, seed + 1)
