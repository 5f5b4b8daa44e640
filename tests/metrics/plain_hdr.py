"""The HDR metrics step by step in float64, of levels as [colour, row, column]. Nothing here calls `metrics/`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[Any]
_M1, _M2, _C1, _C2, _C3 = 0.1593017578125, 78.84375, 0.8359375, 18.8515625, 18.6875


def _luminance(light: Plane) -> Plane:
    return np.asarray(0.2627 * light[0] + 0.6780 * light[1] + 0.0593 * light[2])


def _light(levels: Plane, transfer: str) -> Plane:
    if transfer == "PQ":
        return np.asarray(1e4 * ((levels ** (1 / _M2) - _C1).clip(0) / (_C2 - _C3 * levels ** (1 / _M2))) ** (1 / _M1))
    scene = np.where(levels <= 0.5, levels**2 / 3, (np.exp((levels - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    return np.asarray(1000 * _luminance(scene) ** 0.2 * scene)


def pu21(levels: Plane, transfer: str) -> Plane:
    y = _luminance(_light(levels, transfer)).clip(0.005, 1e4) ** 0.9062562627
    ratio = (0.353487901 + 0.3734658629 * y) / (1 + 8.277049286e-05 * y)
    return np.asarray((596.3148142 * (ratio**0.09150303166 - 0.9099517204)).clip(0))


def _ictcp(levels: Plane, transfer: str) -> Plane:
    r, g, b = _light(levels, transfer) / 1e4 / 4096
    cones = np.array([1688 * r + 2146 * g + 262 * b, 683 * r + 2951 * g + 462 * b, 99 * r + 309 * g + 3688 * b])
    long, medium, short = ((_C1 + _C2 * cones**_M1) / (1 + _C3 * cones**_M1)) ** _M2
    ct, cp = 6610 * long - 13613 * medium + 7003 * short, 17933 * long - 17390 * medium - 543 * short
    return np.array([(long + medium) / 2, ct / 4096, cp / 4096])


def delta_e_itp(source: Plane, clip: Plane, transfer: str) -> float:
    i, ct, cp = _ictcp(source, transfer) - _ictcp(clip, transfer)
    return float(np.mean(720 * np.sqrt(i**2 + (ct / 2) ** 2 + cp**2)))
