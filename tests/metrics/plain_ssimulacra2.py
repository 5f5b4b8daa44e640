"""SSIMULACRA 2.1 step by step in float64, with the blur as the nine taps that it is on paper.

Only the fitted constants come from `metrics/`. The author's own values test those.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from metrics.ssimulacra2.weights import WEIGHTS, score_of

Plane = NDArray[Any]
_TAPS = [0.00941437, 0.03601111, 0.10933537, 0.21292859, 0.26462111, 0.21292859, 0.10933537, 0.03601111, 0.00941437]
_OPSIN = np.array([[0.3, 0.622, 0.078], [0.23, 0.692, 0.078], [0.243422689, 0.204767444, 0.551809867]])
_BIAS = 0.00379307326


def _blur(plane: Plane) -> Plane:
    return np.asarray(ndimage.correlate(plane, np.outer(_TAPS, _TAPS), mode="constant"))


def _xyb(light: Plane) -> list[Plane]:
    long, medium, short = np.cbrt(np.tensordot(_OPSIN, light, 1) + _BIAS) - np.cbrt(_BIAS)
    x, y = (long - medium) / 2, (long + medium) / 2
    return [14 * x + 0.42, y + 0.01, short - y + 0.55]


def scales(levels: Plane) -> list[list[Plane]]:
    """[scale][X, Y or B], of sRGB levels as [colour, row, column]."""
    light = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    found = [_xyb(light)]
    while len(found) < 6 and min(light.shape[1:]) >= 8:
        even = np.pad(light, [(0, 0), (0, light.shape[1] % 2), (0, light.shape[2] % 2)], "edge")
        light = even.reshape(3, even.shape[1] // 2, 2, -1, 2).mean(axis=(2, 4))
        found.append(_xyb(light))
    return found


def norms(x: Plane, y: Plane) -> list[float]:
    mean_x, mean_y = _blur(x), _blur(y)
    covariance = _blur(x * y) - mean_x * mean_y
    variances = _blur(x * x) - mean_x**2 + _blur(y * y) - mean_y**2
    ssim = (1 - (mean_x - mean_y) ** 2) * (2 * covariance + 0.0009) / (variances + 0.0009)
    edges = (1 + abs(y - mean_y)) / (1 + abs(x - mean_x)) - 1
    maps = [each.clip(0) for each in (1 - ssim, edges, -edges)]
    return [float(np.mean(each**power) ** (1 / power)) for power in (1, 4) for each in maps]


def ssimulacra2(source: Plane, clip: Plane) -> float:
    pairs = list(zip(scales(source), scales(clip), strict=True))
    found = np.array([norms(x[plane], y[plane]) for plane in range(3) for x, y in pairs])
    return score_of(float(np.sum(found * WEIGHTS[: len(found)])))
