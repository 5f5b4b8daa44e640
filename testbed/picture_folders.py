"""Seeded small pictures of mixed sizes, with a folder for each condition."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

_SIZES = ((96, 64), (64, 96), (80, 80), (128, 72))


def picture(path: Path, seed: int, size: tuple[int, int] = _SIZES[0], noise: float = 0) -> Path:
    """The same `seed` gives the same scene."""
    rng = np.random.default_rng(seed)
    coarse = Image.fromarray(rng.integers(30, 225, (8, 8, 3), np.uint8))
    scene = np.asarray(coarse.resize(size, Image.Resampling.BICUBIC), float)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.clip(scene + rng.normal(0, noise, scene.shape), 0, 255).astype(np.uint8)).save(path)
    return path


def picture_folders(parent: Path, conditions: Sequence[str], scenes: int) -> list[Path]:
    """CONDITION/0001.png and so on. Each condition is noisier than the one before."""
    return [
        picture(parent / condition / f"{scene:04}.png", scene, _SIZES[scene % len(_SIZES)], 4 * place)
        for place, condition in enumerate(conditions)
        for scene in range(1, scenes + 1)
    ]
