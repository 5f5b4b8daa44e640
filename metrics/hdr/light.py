"""The light that a reference display gives for an HDR picture (BT.2100), in cd/m² of BT.2020's red, green and blue."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics.linear import linear_rgb, tabulated
from metrics.media.picture import Picture, Plane

PQ_PEAK, HLG_PEAK = 10_000, 1000
_HLG_GAMMA = 1.2  # BT.2100's for that peak
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128
_LUMINANCE = np.array([0.2627, 0.6780, 0.0593], np.float32)

_D65 = (0.3127, 0.3290)
PRIMARIES = {
    "BT.2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    "P3-D65": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
    "BT.709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
}


def _pq_light(level: Plane) -> Plane:
    """BT.2100, table 4."""
    root = level ** (1 / _M2)
    return np.asarray(PQ_PEAK * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1))


def pq_level(light: Plane) -> Plane:
    """Its inverse. Give it float64, since the last power multiplies a rounding error by 79."""
    power = (light / PQ_PEAK) ** _M1
    return np.asarray(((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2)


def _hlg_scene_light(level: Plane) -> Plane:
    """From 0 to 1 (BT.2100, table 5)."""
    a = 0.17883277
    b, c = 1 - 4 * a, 0.5 - a * np.log(4 * a)
    return np.where(level <= 0.5, level**2 / 3, (np.exp((level - c) / a) + b) / 12)


_CURVES = {"PQ": tabulated(_pq_light), "HLG": tabulated(_hlg_scene_light)}


def _to_xyz(primaries: str) -> Plane:
    points = np.array([(x / y, 1, (1 - x - y) / y) for x, y in (*PRIMARIES[primaries], _D65)]).T
    return np.asarray(points[:, :3] * np.linalg.solve(points[:, :3], points[:, 3]))


def mixed(weights: Plane, planes: Plane) -> Plane:
    """Weighted sums of three planes. BLAS would start threads of its own."""
    return np.asarray(np.einsum("...c,cyx->...yx", weights, planes))


def luminance(light: Plane) -> Plane:
    return mixed(_LUMINANCE, light)


@dataclass(frozen=True)
class Signal:
    """What an HDR picture's code values stand for."""

    transfer: str
    matrix: str = "bt2020"
    primaries: str = "BT.2020"

    def light(self, picture: Picture) -> Plane:
        """[R, G or B; row; column]. The display's black is 0."""
        light = linear_rgb(picture, _CURVES[self.transfer], self.matrix)
        if self.primaries != "BT.2020":
            widening = np.linalg.solve(_to_xyz("BT.2020"), _to_xyz(self.primaries))
            light = np.maximum(mixed(widening.astype(np.float32), light), 0)
        if self.transfer == "HLG":
            light *= HLG_PEAK * luminance(light) ** (_HLG_GAMMA - 1)
        return light
