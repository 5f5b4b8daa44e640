"""Pictures that show where in a frame a clip differs from its source."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metrics.fractal import BLOCK
from metrics.media.picture import Plane
from metrics.meter import FramePair, Unmeasurable
from metrics.ssim import ssim_map
from metrics.wsnr import MASKING_DB, masking

# From black through violet and orange to pale yellow: lighter is more, also in grey.
_STOPS = np.array([(0, 0, 0), (80, 20, 120), (200, 60, 80), (250, 150, 20), (255, 255, 190)])
_COLOURS = np.stack([np.interp(np.arange(256), np.linspace(0, 255, 5), each) for each in _STOPS.T], 1).astype(np.uint8)


@dataclass(frozen=True)
class Map:
    label: str
    legend: str
    draw: Callable[[FramePair], NDArray[np.uint8]]


def _coloured(share: Plane) -> NDArray[np.uint8]:
    return _COLOURS[np.rint(255 * np.clip(share, 0, 1)).astype(np.uint8)]


def _error(pair: FramePair) -> NDArray[np.uint8]:
    return _coloured(np.abs(pair.reference.luma.astype(np.float32) - pair.clip.luma) / (32 << (pair.bits - 8)))


def _ssim(pair: FramePair) -> NDArray[np.uint8]:
    try:
        return _coloured(np.pad(1 - ssim_map(pair.reference.luma, pair.clip.luma, pair.bits), 5, "edge") / 0.5)
    except Unmeasurable:
        return np.full((*pair.clip.luma.shape, 3), 128, np.uint8)


def _masking(pair: FramePair) -> NDArray[np.uint8]:
    height, width = pair.reference.luma.shape
    by_block = masking(pair.reference.luma, pair.bits) / MASKING_DB
    return _coloured(by_block.repeat(BLOCK, 0).repeat(BLOCK, 1)[:height, :width])


MAPS = {
    "error": Map("Error", "The luma error: black is none, pale yellow 32 levels of 255 or more.", _error),
    "ssim": Map("SSIM", "Local SSIM: black is 1, pale yellow 0.5 or less.", _ssim),
    "masking": Map(
        "Masking", f"How much of the noise AWSNR forgives: black none, pale yellow {MASKING_DB:.0f} dB.", _masking
    ),
}
