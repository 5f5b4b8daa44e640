"""From code values to linear red, green and blue, with no rounding on the way."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from metrics.kernels import kernel
from metrics.media.convert import scale_plane, to_levels, to_ycbcr
from metrics.media.picture import Layout, Picture, Plane

# With straight lines between this many points, sRGB, PQ and HLG are as exact as float32 is.
_STEPS = 1 << 14


def tabulated(curve: Callable[[Plane], Plane]) -> Plane:
    """A curve from levels of 0 to 1 to light, as `linear_rgb` takes it. The last entry is for the slope at 1."""
    return np.pad(curve(np.linspace(0, 1, _STEPS + 1)), (0, 1), "edge").astype(np.float32)


@kernel(error_model="numpy")
def _fill(first: Plane, second: Plane, third: Plane, weights: Plane, curve: Plane, out: Plane) -> None:
    """One colour, whose level is the three planes by the first three weights, plus the fourth."""
    a, b, c, offset = weights * _STEPS
    places = np.empty(out.shape[1], np.float64)
    for row in range(out.shape[0]):
        for i in range(places.size):
            places[i] = min(max(a * first[row, i] + b * second[row, i] + c * third[row, i] + offset, 0.0), _STEPS)
        for i in range(places.size):
            step = np.uint32(places[i])
            below, above = curve[step], curve[step + np.uint32(1)]
            out[row, i] = below + np.float32(places[i] - step) * (above - below)


def _slope_and_offset(layout: Layout, chroma: bool) -> tuple[float, float]:
    """Of the line from a code value to its level."""
    lowest, highest = map(float, to_levels(np.array([0, layout.peak]), layout, chroma))
    span = round(layout.peak / (highest - lowest))
    return 1 / span, round(lowest * span) / span


def _weights(layout: Layout, matrix: str) -> Plane:
    """[R, G or B; each plane's code value, and then 1]."""
    is_yuv = layout.model == "yuv"
    slopes, offsets = np.transpose([_slope_and_offset(layout, is_yuv and plane > 0) for plane in range(3)])
    red, green, blue = np.eye(3)
    mixing = np.linalg.inv(to_ycbcr(red, green, blue, matrix)) if is_yuv else np.eye(3)
    return np.column_stack([mixing * slopes, mixing @ offsets])


def linear_rgb(picture: Picture, curve: Plane, matrix: str = "") -> Plane:
    """[R, G or B; row; column] in float32. Chroma is interpolated, and levels are held within 0 and 1.

    `matrix` takes the place of the layout's.
    """
    layout, (width, height) = picture.layout, picture.size
    planes = picture.planes * 3 if layout.model == "gray" else picture.planes
    whole = [np.array(scale_plane(plane, picture.size, layout.bits), layout.dtype, order="C") for plane in planes]
    light = np.empty((3, height, width), np.float32)
    for weights, colour in zip(_weights(layout, matrix or layout.matrix), light, strict=True):
        _fill(*whole, np.ascontiguousarray(weights), curve, colour)
    return light
