"""Two scales on which equal steps of light are about equally visible."""

from __future__ import annotations

import numpy as np

from metrics.hdr.light import luminance, mixed, pq_level
from metrics.media.picture import Plane

PU21_PEAK = 256
_P1, _P2, _P3, _P4 = 0.353487901, 0.3734658629, 8.277049286e-05, 0.9062562627
_P5, _P6, _P7 = 0.09150303166, 0.9099517204, 596.3148142

# BT.2124, annex 1. T is half of ICtCp's Ct.
_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
_ITP = np.array([[2048, 2048, 0], [6610 / 2, -13613 / 2, 7003 / 2], [17933, -17390, -543]]) / 4096
_JUST_VISIBLE = 1 / 720
_PIXELS_AT_A_TIME = 1 << 14  # so that the steps in float64 stay in the cache


def pu21(light: Plane) -> Plane:
    """Of its luminance (Mantiuk and Azimi, 2021, the fit with banding and glare). 100 cd/m² gives about 256."""
    power = np.clip(luminance(light).astype(np.float64), 0.005, 10_000) ** _P4
    values = _P7 * (((_P1 + _P2 * power) / (1 + _P3 * power)) ** _P5 - _P6)
    return np.asarray(np.maximum(values, 0), np.float32)


def itp(light: Plane) -> Plane:
    """[I, T or P; row; column], in units of a just visible difference."""
    out = np.empty_like(light)
    rows = max(1, _PIXELS_AT_A_TIME // light.shape[2])
    for top in range(0, light.shape[1], rows):
        cones = mixed(_LMS, light[:, top : top + rows].astype(np.float64))
        out[:, top : top + rows] = mixed(_ITP / _JUST_VISIBLE, pq_level(cones))
    return out
