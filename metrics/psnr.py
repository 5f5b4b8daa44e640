"""Signal-to-noise ratios of the squared error (Sugimoto, "Coded picture quality", section 9-2)."""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from metrics.media.picture import Plane
from metrics.meter import FramePair, Meter, Setup


@njit(nogil=True, cache=True)
def _squared_error(first: Plane, second: Plane) -> int:
    total = 0
    for index in range(first.size):
        difference = np.int64(first[index]) - np.int64(second[index])
        total += difference * difference  # type: ignore[assignment]
    return total


def check_planes(reference: Plane, clip: Plane) -> None:
    """The kernels index without bounds checks, so they must never see planes that differ."""
    if reference.ndim != 2 or reference.shape != clip.shape or not reference.size:
        raise ValueError(f"Two planes of one size are needed, not {reference.shape} and {clip.shape}.")


def mse(reference: Plane, clip: Plane) -> float:
    check_planes(reference, clip)
    if reference.dtype.kind == "f" or clip.dtype.kind == "f":
        return float(np.mean(np.subtract(reference, clip, dtype=np.float64) ** 2))
    return _squared_error(reference.ravel(), clip.ravel()) / reference.size


def decibels(power: float, noise: float, bits: int) -> float:
    """10·log10(power / noise), capped at 6·bits + 12 as libvmaf does, so that identical pictures stay finite."""
    cap = 6.0 * bits + 12
    return min(cap, 10 * math.log10(power / noise)) if noise > 0 else cap


def peak_decibels(noise: float, bits: int) -> float:
    return decibels(((1 << bits) - 1) ** 2, noise, bits)


def psnr(reference: Plane, clip: Plane, bits: int = 8) -> float:
    return peak_decibels(mse(reference, clip), bits)


def luma_mse(pair: FramePair) -> float:
    return mse(pair.reference.luma, pair.clip.luma)


def psnr_meter(setup: Setup) -> Meter:
    return Meter(lambda pair: {"value": peak_decibels(pair.shared(luma_mse), pair.bits)})
