"""Colour, the 8×8 DCT in both variants, and the correlating transform."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from metrics.blocks import as_blocks, as_plane
from metrics.media.picture import Picture, Plane

SIDE = 8
_ANGLES = np.pi / SIDE * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5)
_DCT = np.cos(_ANGLES) * np.sqrt([[1 / SIDE]] + [[2 / SIDE]] * (SIDE - 1))
# The thesis's eq. 2.19. Its inverse, eq. 2.20, is misprinted, so it is worked out here.
_TO_YCBCR = np.array([[0.29891, 0.58661, 0.11448], [-0.16874, -0.33126, 0.5], [0.5, -0.41869, -0.08131]])


def to_components(picture: Picture) -> list[Plane]:
    """Y, Cb and Cr about zero. Video's planes are those already, and keep their sizes."""
    planes = [plane.astype(float) - (1 << (picture.layout.bits - 1)) for plane in picture.planes]
    return list(np.tensordot(_TO_YCBCR, planes, 1)) if picture.layout.model == "rgb" else planes


def from_components(planes: list[Plane], is_rgb: bool, bits: int) -> tuple[Plane, ...]:
    values = np.tensordot(np.linalg.inv(_TO_YCBCR), planes, 1) if is_rgb else planes
    stored = (np.clip(np.rint(each) + (1 << (bits - 1)), 0, (1 << bits) - 1) for each in values)
    return tuple(each.astype(np.uint8 if bits == 8 else np.uint16) for each in stored)


@cache
def _lifts() -> list[tuple[int, int, float]]:
    """The DCT as steps x[i] += w·x[j]: it is a product of plane rotations, and each of those is three such steps.

    Weights are multiples of 2⁻²⁰, so that every machine rounds the same products.
    """
    rest, rotations = _DCT.copy(), []
    for column in range(SIDE):
        for row in range(column + 1, SIDE):
            angle = math.atan2(rest[row, column], rest[column, column])
            cos, sin = math.cos(angle), math.sin(angle)
            rest[[column, row]] = np.array([[cos, sin], [-sin, cos]]) @ rest[[column, row]]
            rotations.append((column, row, angle))
    steps = []
    for first, second, whole in reversed(rotations):
        # The weights grow without bound towards a half turn, so a wide rotation is done as two.
        for angle in [whole] if abs(whole) <= math.pi / 2 else [whole / 2] * 2:
            shear, sin = (round(each * 2**20) / 2**20 for each in (-math.tan(angle / 2), math.sin(angle)))
            steps += [(first, second, shear), (second, first, sin), (first, second, shear)]
    return steps


def _lifted(values: Plane, axis: int, inverse: bool) -> Plane:
    rows = np.moveaxis(values, axis, 0).copy()
    for target, other, weight in _lifts()[:: -1 if inverse else 1]:
        rows[target] += np.rint(weight * rows[other]) * (-1 if inverse else 1)
    return np.moveaxis(rows, 0, axis)


def forward(plane: Plane, q: float | None) -> Plane:
    """Whole numbers as [coefficient, block]. With no `q`, by an integer DCT that needs no quantiser (section 4.3.2)."""
    whole = np.pad(plane, [(0, -length % SIDE) for length in plane.shape], "edge")
    blocks = as_blocks(whole, SIDE, SIDE).reshape(-1, SIDE, SIDE)
    spectra = np.rint(_DCT @ blocks @ _DCT.T / q) if q else _lifted(_lifted(np.rint(blocks), 1, False), 2, False)
    return spectra.reshape(-1, SIDE * SIDE).T


def inverse(coefficients: Plane, q: float | None, size: tuple[int, int]) -> Plane:
    spectra = np.ascontiguousarray(coefficients.T).reshape(-1, SIDE, SIDE)
    blocks = _DCT.T @ (spectra * q) @ _DCT if q else _lifted(_lifted(spectra, 2, True), 1, True)
    return as_plane(blocks.reshape(-(-size[1] // SIDE), -1, SIDE, SIDE))[: size[1], : size[0]]


def _weights(theta: float) -> tuple[float, float, float]:
    """T = [[θ, 1/2θ], [-θ, 1/2θ]] as three lifting steps, in the order in which they are applied."""
    return (1 - 1 / (2 * theta)) / theta, -theta, (1 - theta) / theta


def correlate(strong: Plane, weak: Plane, theta: float) -> tuple[Plane, Plane]:
    first, second, third = _weights(theta)
    between = strong + np.rint(first * weak)
    other = weak + np.rint(second * between)
    return between + np.rint(third * other), other


def decorrelate(one: Plane, other: Plane, theta: float) -> tuple[Plane, Plane]:
    """Takes away, in reverse, the very numbers that `correlate` added, so it is exact."""
    first, second, third = _weights(theta)
    between = one - np.rint(third * other)
    weak = other - np.rint(second * between)
    return between - np.rint(first * weak), weak


def predict(received: Plane, index: int, strong: Plane, weak: Plane, theta: float) -> tuple[Plane, Plane]:
    """Both coefficients from description 0 or 1 alone, given their variances (eq. 3.4 and 3.5)."""
    a, b = (-theta if index else theta), 1 / (2 * theta)
    total = a * a * strong + b * b * weak
    share = received / np.where(total > 0, total, 1)
    return a * strong * share, b * weak * share
