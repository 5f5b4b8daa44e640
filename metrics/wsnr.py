"""WSNR and AWSNR (section 2 of Hangai's paper, which docs/metrics.md cites).

A reconstruction: the paper's weighting table and its MOS-WSNR-dimension surface are not available. The weighting
here peaks near 3 cycles/degree as the paper's does, and the surface is a plane, fitted to the LIVE pictures.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from metrics.blocks import padded
from metrics.fractal import BLOCK, dimensions
from metrics.kernels import kernel
from metrics.media.picture import Picture, Plane
from metrics.meter import FramePair, Meter, Result, Series, Setup, Values, mean_of_frames
from metrics.psnr import check_planes, peak_decibels

# The fitted constants are as `python -m benchmarks awsnr` prints them.
MASKING_DB = 10.5
"""How much less the noise counts in a block of dimension 3 than in a flat one."""
MOS_CURVES = {
    "fitted": {"wsnr": (0.1568, 37.27), "awsnr": (0.1704, 42.07)},
    "published": {"wsnr": (0.28, 25.09), "awsnr": (0.348, 27.80)},
}
_HALF = BLOCK // 2
_ANGLES = np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(_HALF) + 0.5)
_COSINES = (np.cos(_ANGLES) * np.sqrt([[1 / BLOCK]] + [[2 / BLOCK]] * (BLOCK - 1))).astype(np.float32)
# Blocks transformed at a time, so that they stay in the first-level cache.
_RUN = 4
_WIDE = _RUN * BLOCK


@lru_cache(maxsize=8)
def weights(pixels_per_degree: float) -> Plane:
    """The weight of the error's power at each of a block's DCT frequencies. The eye's peak has weight 1."""
    along = np.arange(BLOCK) / (2 * BLOCK) * pixels_per_degree

    def amplitude(f: Plane | float) -> Plane:
        return (0.31 + 0.69 * f) * np.exp(-0.29 * f)

    peak = 1 / 0.29 - 0.31 / 0.69
    return ((amplitude(np.hypot(along[:, None], along)) / amplitude(peak)) ** 2).astype(np.float32)


@kernel(fastmath=True)
def _transform_columns(values: Plane, folded: Plane, out: Plane) -> None:
    """The DCT of each column. Even frequencies need only the sums of mirrored rows, and odd ones the differences."""
    for row in range(_HALF):
        for i in range(_WIDE):
            first, last = values[row * _WIDE + i], values[(BLOCK - 1 - row) * _WIDE + i]
            folded[row * _WIDE + i], folded[(_HALF + row) * _WIDE + i] = first + last, first - last
    for frequency in range(BLOCK):
        rows, line, c = folded[frequency % 2 * _HALF * _WIDE :], out[frequency * _WIDE :], _COSINES[frequency]
        for i in range(_WIDE):
            total = np.float32(0)
            for row in range(_HALF):
                total += c[row] * rows[row * _WIDE + i]
            line[i] = total


@kernel(fastmath=True)
def _weighted_noise(reference: Plane, clip: Plane, weight: Plane) -> Plane:
    noise = np.empty((reference.shape[0] // BLOCK, reference.shape[1] // BLOCK))
    values, folded, out = (
        np.zeros(BLOCK * _WIDE, np.float32),
        np.zeros(BLOCK * _WIDE, np.float32),
        np.zeros(BLOCK * _WIDE, np.float32),
    )
    for top in range(0, reference.shape[0], BLOCK):
        for left in range(0, reference.shape[1], _WIDE):
            for row in range(BLOCK):
                xs, ys, line = (
                    reference[top + row, left : left + _WIDE],
                    clip[top + row, left : left + _WIDE],
                    values[row * _WIDE :],
                )
                for i in range(xs.size):
                    line[i] = np.float32(xs[i]) - np.float32(ys[i])
            _transform_columns(values, folded, out)
            for start in range(0, _WIDE, BLOCK):
                source, target = out[start:], values[start:]
                for row in range(BLOCK):
                    for i in range(BLOCK):
                        target[row * _WIDE + i] = source[i * _WIDE + row]
            _transform_columns(values, folded, out)
            for block in range(min(_RUN, noise.shape[1] - left // BLOCK)):
                total, spectrum = np.float32(0), out[block * BLOCK :]
                for row in range(BLOCK):
                    for i in range(BLOCK):
                        total += weight[row, i] * spectrum[row * _WIDE + i] ** 2
                noise[top // BLOCK, left // BLOCK + block] = total / BLOCK**2
    return noise


def weighted_noise(reference: Plane, clip: Plane, pixels_per_degree: float) -> Plane:
    """The frequency-weighted mean squared error of each block, as [block row, block column]."""
    check_planes(reference, clip)
    return _weighted_noise(padded(reference, BLOCK), padded(clip, BLOCK), weights(pixels_per_degree))


@lru_cache(maxsize=8)
def shares(shape: tuple[int, ...]) -> Plane:
    """Each block's share of the picture. Those at the right and the bottom may be partial."""
    heights, widths = (np.minimum(BLOCK, length - np.arange(0, length, BLOCK)) / length for length in shape)
    return np.outer(heights, widths)


def masking(reference: Plane, bits: int = 8) -> Plane:
    """By how many dB each block's noise is reduced."""
    return MASKING_DB * (dimensions(reference, bits) - 2)


def mos(value: float, curve: tuple[float, float]) -> float:
    """The paper's eq. 1."""
    alpha, beta = curve
    return 1 + 4 / (1 + math.exp(-alpha * (value - beta)))


def _shared_noise(pair: FramePair, pixels_per_degree: float) -> Plane:
    return weighted_noise(pair.reference.luma, pair.clip.luma, pixels_per_degree) * shares(pair.clip.luma.shape)


def _unmasked_shares(reference: Picture) -> Plane:
    return 10 ** (-masking(reference.luma, reference.layout.bits) / 10)


def _meter(setup: Setup, name: str) -> Meter:
    curve = MOS_CURVES[setup.settings.mos_curve][name]

    def frame(pair: FramePair) -> Values:
        noise = pair.shared(_shared_noise, setup.settings.pixels_per_degree)
        if name == "awsnr":
            noise = noise * pair.from_source(_unmasked_shares)
        # Weighting takes most of the noise away, so PSNR's cap would cut off good clips.
        value = peak_decibels(float(noise.sum()), pair.bits, headroom=20)
        return {"value": value, "mos": mos(value, curve)}

    def pool(series: Series) -> Result:
        details = {"mos": mean_of_frames({"value": series["mos"]}).score}
        return Result(mean_of_frames(series).score, series, details=details)

    return Meter(frame, pool)


def wsnr_meter(setup: Setup) -> Meter:
    return _meter(setup, "wsnr")


def awsnr_meter(setup: Setup) -> Meter:
    return _meter(setup, "awsnr")
