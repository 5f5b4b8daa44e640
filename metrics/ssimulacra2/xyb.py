"""A picture at up to six scales, in JPEG XL's XYB colour space as SSIMULACRA 2 shifts it into 0 to 1."""

from __future__ import annotations

import numpy as np

from metrics.kernels import kernel
from metrics.linear import linear_rgb, tabulated
from metrics.media.picture import Picture, Plane

SCALES = 6
SMALLEST_SIDE = 8

_SRGB = tabulated(lambda level: np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4))
# JPEG XL's opsin absorbance: what the long, medium and short cones take of red, green and blue.
_LR, _LG, _LB = np.array([0.30, 0.622, 0.078], np.float32)
_MR, _MG, _MB = np.array([0.23, 0.692, 0.078], np.float32)
_SR, _SG, _SB = np.array([0.24342268924547819, 0.20476744424496821, 0.55180986650955360], np.float32)
_BIAS = np.float32(0.0037930732552754493)
_ROOT_OF_BIAS = np.cbrt(_BIAS)
_HALF = np.float32(0.5)


@kernel(error_model="numpy", inline="always")
def _cube_root(value: np.float32) -> np.float32:
    """For 0.003 to 1.01, where the guess is within 6 % and two of Halley's steps end it. Unlike cbrt, it vectorises."""
    fourth_root = np.sqrt(np.sqrt(value))
    root = _HALF * (fourth_root + fourth_root * fourth_root)
    cube = root * root * root
    root += root * (value - cube) / (cube + cube + value)
    cube = root * root * root
    return root + root * (value - cube) / (cube + cube + value)


@kernel(error_model="numpy")
def _turn_to_xyb(red: Plane, green: Plane, blue: Plane) -> None:
    """In place: the three flat planes become X, Y and B − Y."""
    for i in range(red.size):
        r, g, b = red[i], green[i], blue[i]
        long = _cube_root(_LR * r + _LG * g + _LB * b + _BIAS)
        medium = _cube_root(_MR * r + _MG * g + _MB * b + _BIAS)
        short = _cube_root(_SR * r + _SG * g + _SB * b + _BIAS)
        mean = _HALF * (long + medium)
        red[i] = np.float32(14) * _HALF * (long - medium) + np.float32(0.42)
        green[i] = mean - _ROOT_OF_BIAS + np.float32(0.01)
        blue[i] = short - mean + np.float32(0.55)


@kernel()
def _halved(light: Plane) -> Plane:
    """The mean of each 2×2. An odd side's last row or column counts twice."""
    _, height, width = light.shape
    out = np.empty((3, (height + 1) // 2, (width + 1) // 2), np.float32)
    for colour in range(3):
        for row in range(out.shape[1]):
            upper, lower, means = light[colour, 2 * row], light[colour, min(2 * row + 1, height - 1)], out[colour, row]
            for i in range(width // 2):
                means[i] = np.float32(0.25) * (upper[2 * i] + upper[2 * i + 1] + lower[2 * i] + lower[2 * i + 1])
            if width % 2:
                means[-1] = _HALF * (upper[-1] + lower[-1])
    return out


def scale_count(size: tuple[int, int]) -> int:
    """A scale is halved again if it has no side under 8, so the last may have a side of 4."""
    count, side = 1, min(size)
    while count < SCALES and side >= SMALLEST_SIDE:
        count, side = count + 1, (side + 1) // 2
    return count


def pyramid(picture: Picture) -> list[Plane]:
    """From the finest scale, each [X, Y or B; row; column]. The values are taken as sRGB, and halved as light."""
    scales = [linear_rgb(picture, _SRGB)]
    for _ in range(scale_count(picture.size) - 1):
        scales.append(_halved(scales[-1]))
    for scale in scales:
        _turn_to_xyb(*scale.reshape(3, -1))
    return scales
