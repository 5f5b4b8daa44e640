"""One pass over a pair's luma, for blocking, ringing, blur and flicker. Values are in 8-bit levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Plane
from metrics.meter import FramePair

CELL = 4
_STEEPEST, _MASKING = np.float32(24), np.float32(1 / 8)
_BELOW_ALL = np.float32(-256)


@dataclass(frozen=True, eq=False)
class Sums:
    """Figures for cells of 4×4 pixels. `columns` and `rows` have the steps that the clip adds.

    `detail` is the mean squared gradient, and `kept` the mean product of the two gradients. `over` is the most by which
    a pixel of the clip is above all of the source's 3×3 pixels there, and `under` the most by which one is below them.
    """

    detail: Plane
    clip_detail: Plane
    kept: Plane
    error: Plane
    over: Plane
    under: Plane
    columns: Plane
    rows: Plane


@kernel(fastmath=True)
def _read(values: Plane, into: Plane, unit: np.float32) -> None:
    for x in range(into.size):
        into[x] = np.float32(values[x]) * unit


@kernel(fastmath=True)
def _add_excursions(source: Plane, clip: Plane, over: Plane, under: Plane, bounds: Plane) -> None:
    """`source` holds three rows, in any order, and `clip` the middle one. `bounds` is room for two rows."""
    first, second, third, highest, lowest = source[0], source[1], source[2], bounds[0], bounds[1]
    for x in range(first.size):
        highest[x] = max(first[x], second[x], third[x])
    for x in range(first.size):
        lowest[x] = min(first[x], second[x], third[x])
    for x in range(over.size):
        over[x] = max(over[x], clip[x + 4] - max(highest[x + 3], highest[x + 4], highest[x + 5]))
    for x in range(over.size):
        under[x] = max(under[x], min(lowest[x + 3], lowest[x + 4], lowest[x + 5]) - clip[x + 4])


@kernel(fastmath=True, error_model="numpy")
def _sums(first: Plane, second: Plane, scale: float) -> tuple[Plane, Plane, Plane, Plane]:
    """The cells leave out a margin of one cell, so that no pixel lacks a neighbour."""
    tall, wide = first.shape[0] // CELL - 2, first.shape[1] // CELL - 2
    count, unit = wide * CELL, np.float32(scale)
    zero, one = np.float32(0), np.float32(1)
    means, peaks = np.empty((4, tall, wide), np.float32), np.empty((2, tall, wide), np.float32)
    columns, rows = np.zeros(count, np.float32), np.zeros(tall * CELL, np.float32)
    sums, excursions = np.zeros((4, count), np.float32), np.full((2, count), _BELOW_ALL, np.float32)
    source, clip = np.empty((3, first.shape[1]), np.float32), np.empty((3, first.shape[1]), np.float32)
    bounds = np.empty((2, first.shape[1]), np.float32)
    for y in range(-2, tall * CELL):
        below = y + CELL + 1
        _read(first[below], source[below % 3], unit)
        _read(second[below], clip[below % 3], unit)
        if y < 0:
            continue
        r, r_down = source[(below - 1) % 3], source[below % 3, CELL:]
        c, c_down = clip[(below - 1) % 3], clip[below % 3, CELL:]
        added_down = zero
        detail, clip_detail, kept, error = sums[0], sums[1], sums[2], sums[3]
        for x in range(count):
            rx, ry, cx, cy = r[x + 5] - r[x + 4], r_down[x] - r[x + 4], c[x + 5] - c[x + 4], c_down[x] - c[x + 4]
            detail[x] += rx * rx + ry * ry
            clip_detail[x] += cx * cx + cy * cy
            kept[x] += rx * cx + ry * cy
        for x in range(count):
            error[x] += c[x + 4] - r[x + 4]
        for x in range(count):
            across, down = abs(r[x + 5] - r[x + 4]), abs(r_down[x] - r[x + 4])
            columns[x] += min(max(abs(c[x + 5] - c[x + 4]) - across, zero), _STEEPEST) / (one + across * _MASKING)
            added_down += min(max(abs(c_down[x] - c[x + 4]) - down, zero), _STEEPEST) / (one + down * _MASKING)
        rows[y] = added_down / count
        _add_excursions(source, c, excursions[0], excursions[1], bounds)
        if y % CELL == CELL - 1:
            for kind in range(4):
                row, into = sums[kind], means[kind, y // CELL]
                for x in range(wide):
                    into[x] = (row[4 * x] + row[4 * x + 1] + row[4 * x + 2] + row[4 * x + 3]) / np.float32(CELL**2)
            for kind in range(2):
                row, into = excursions[kind], peaks[kind, y // CELL]
                for x in range(wide):
                    into[x] = max(row[4 * x], row[4 * x + 1], row[4 * x + 2], row[4 * x + 3])
            sums[:] = 0
            excursions[:] = _BELOW_ALL
    return means, peaks, columns / np.float32(tall * CELL), rows


def sums_of(pair: FramePair) -> Sums:
    first, second = (each.luma.view() for each in (pair.reference, pair.clip))
    first.flags.writeable = second.flags.writeable = False  # one type for Numba
    means, peaks, columns, rows = _sums(first, second, 2.0 ** (8 - pair.bits))
    return Sums(*[*means, *peaks, columns, rows])
