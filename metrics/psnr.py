"""Signal-to-noise ratios of the squared error (Sugimoto, "Coded picture quality", section 9-2)."""

from __future__ import annotations

import math

import numpy as np

from metrics.kernels import kernel
from metrics.media.convert import convert
from metrics.media.picture import Layout, Plane
from metrics.meter import FramePair, Meter, Result, Series, Setup, Values, mean_of_frames
from metrics.words import counted


@kernel()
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


def decibels(power: float, noise: float, bits: int, headroom: float = 0) -> float:
    """10·log10(power / noise), capped at 6·bits + 12 as libvmaf does, so that identical pictures stay finite."""
    cap = 6.0 * bits + 12 + headroom
    return min(cap, 10 * math.log10(power / noise)) if noise > 0 else cap


def peak_decibels(noise: float, bits: int, headroom: float = 0) -> float:
    return decibels(((1 << bits) - 1) ** 2, noise, bits, headroom)


def psnr(reference: Plane, clip: Plane, bits: int = 8) -> float:
    return peak_decibels(mse(reference, clip), bits)


def luma_mse(pair: FramePair) -> float:
    return mse(pair.reference.luma, pair.clip.luma)


def psnr_meter(setup: Setup) -> Meter:
    return Meter(lambda pair: {"value": peak_decibels(pair.shared(luma_mse), pair.bits)})


def psnr_global_meter(setup: Setup) -> Meter:
    def pool(series: Series) -> Result:
        return Result(peak_decibels(float(np.mean(np.array(series["mse"]))), setup.layout.bits), series)

    return Meter(lambda pair: {"mse": pair.shared(luma_mse)}, pool)


def psnr_color_meter(setup: Setup) -> Meter:
    """Video is brought to R, G and B by its source's matrix, with chroma interpolated."""
    rgb = Layout("rgb", setup.layout.bits, full_range=True)

    def frame(pair: FramePair) -> Values:
        errors = map(mse, convert(pair.reference, rgb).planes, convert(pair.clip, rgb).planes)
        return {"value": peak_decibels(sum(errors) / 3, pair.bits)}

    return Meter(frame)


def snr_meter(setup: Setup) -> Meter:
    def frame(pair: FramePair) -> Values:
        variance = float(pair.reference.luma.var())
        return {"value": decibels(variance, pair.shared(luma_mse), pair.bits) if variance else None}

    def pool(series: Series) -> Result:
        values = [each for each in series["value"] if each is not None]
        flat = len(series["value"]) - len(values)
        if not values:
            return Result(None, note="The source is flat, so it has no variance to set against the error.")
        note = f"Left out: {counted(flat, 'flat frame')} of the source, with no variance." if flat else ""
        return Result(mean_of_frames({"value": [*values]}).score, series, note)

    return Meter(frame, pool)
