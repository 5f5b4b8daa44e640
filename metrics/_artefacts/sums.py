"""One pass over a pair's luma, for all five indicators. Values are in 8-bit levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics._kernels import kernel
from metrics.media.picture import Plane
from metrics.meter import FramePair

CELL = 4
_STEEPEST, _MASKING = np.float32(24), np.float32(1 / 8)


@dataclass(frozen=True, eq=False)
class Sums:
    """Means over cells of 4×4 pixels. `columns` and `rows` have the steps that the clip adds, and its contours.

    `detail` is the squared gradient, `kept` the product of the two gradients, `ripple` the squared second difference,
    and `contours` the squared steps between plateaus that only the clip has.
    """

    detail: Plane
    clip_detail: Plane
    kept: Plane
    ripple: Plane
    clip_ripple: Plane
    error: Plane
    contours: Plane
    columns: Plane
    rows: Plane


@kernel(fastmath=True)
def _read(values: Plane, into: Plane, unit: np.float32) -> None:
    for x in range(into.size):
        into[x] = np.float32(values[x]) * unit


@kernel(fastmath=True, error_model="numpy")
def _sums(first: Plane, second: Plane, scale: float) -> tuple[Plane, Plane, Plane]:
    """The cells leave out a margin of one cell, so that no pixel lacks a neighbour."""
    tall, wide = first.shape[0] // CELL - 2, first.shape[1] // CELL - 2
    count, unit, half = wide * CELL, np.float32(scale), np.float32(0.4)
    zero, one = np.float32(0), np.float32(1)
    cells = np.empty((7, tall, wide), np.float32)
    columns, rows = np.zeros((2, count), np.float32), np.zeros((2, tall * CELL), np.float32)
    sums = np.zeros((7, count), np.float32)
    source, clip = np.empty((8, first.shape[1]), np.float32), np.empty((8, first.shape[1]), np.float32)
    for y in range(-7, tall * CELL):
        line = min(y + 8, first.shape[0] - 1)
        _read(first[line], source[(y + 7) % 8], unit)
        _read(second[line], clip[(y + 7) % 8], unit)
        if y < 0:
            continue
        r, r_up, r_down = source[(y + 3) % 8], source[(y + 2) % 8, CELL:], source[(y + 4) % 8, CELL:]
        c, c_up, c_down = clip[(y + 3) % 8], clip[(y + 2) % 8, CELL:], clip[(y + 4) % 8, CELL:]
        added_down = false_down = zero
        detail, clip_detail, kept, ripple = sums[0], sums[1], sums[2], sums[3]
        clip_ripple, error, contours, added_across, false_across = sums[4], sums[5], sums[6], columns[0], columns[1]
        for x in range(count):
            rx, ry, cx, cy = r[x + 5] - r[x + 4], r_down[x] - r[x + 4], c[x + 5] - c[x + 4], c_down[x] - c[x + 4]
            detail[x] += rx * rx + ry * ry
            clip_detail[x] += cx * cx + cy * cy
            kept[x] += rx * cx + ry * cy
        for x in range(count):
            ripple[x] += (r[x + 3] + r[x + 5] + r_up[x] + r_down[x] - np.float32(4) * r[x + 4]) ** 2
            clip_ripple[x] += (c[x + 3] + c[x + 5] + c_up[x] + c_down[x] - np.float32(4) * c[x + 4]) ** 2
            error[x] += c[x + 4] - r[x + 4]
        for x in range(count):
            across, down = abs(r[x + 5] - r[x + 4]), abs(r_down[x] - r[x + 4])
            added_across[x] += min(max(abs(c[x + 5] - c[x + 4]) - across, zero), _STEEPEST) / (one + across * _MASKING)
            added_down += min(max(abs(c_down[x] - c[x + 4]) - down, zero), _STEEPEST) / (one + down * _MASKING)
        for x in range(count):
            step = abs(c[x + 5] - c[x + 4])
            before = abs(c[x + 4] - c[x + 3]) + abs(c[x + 3] - c[x + 2]) + abs(c[x + 2] - c[x + 1])
            after = abs(c[x + 6] - c[x + 5]) + abs(c[x + 7] - c[x + 6])
            is_false = (before + after < half) & (abs(r[x + 6] - r[x + 3]) < step)
            contours[x] += step * step * np.float32(is_false)
            false_across[x] += step * step * np.float32(is_false)
        u3, u2, d2, d3 = (
            clip[y % 8, CELL:],
            clip[(y + 1) % 8, CELL:],
            clip[(y + 5) % 8, CELL:],
            clip[(y + 6) % 8, CELL:],
        )
        r_below = source[(y + 5) % 8, CELL:]
        for x in range(count):
            step = abs(c_down[x] - c[x + 4])
            before = abs(c[x + 4] - c_up[x]) + abs(c_up[x] - u2[x]) + abs(u2[x] - u3[x])
            after = abs(d2[x] - c_down[x]) + abs(d3[x] - d2[x])
            is_false = (before + after < half) & (abs(r_below[x] - r_up[x]) < step)
            contours[x] += step * step * np.float32(is_false)
            false_down += step * step * np.float32(is_false)
        rows[0, y], rows[1, y] = added_down / count, false_down / count
        if y % CELL == CELL - 1:
            for kind in range(7):
                row, into = sums[kind], cells[kind, y // CELL]
                for x in range(wide):
                    into[x] = (row[4 * x] + row[4 * x + 1] + row[4 * x + 2] + row[4 * x + 3]) / np.float32(CELL**2)
            sums[:] = 0
    return cells, columns / np.float32(tall * CELL), rows


def sums_of(pair: FramePair) -> Sums:
    first, second = (each.luma.view() for each in (pair.reference, pair.clip))
    first.flags.writeable = second.flags.writeable = False  # one type for Numba
    cells, columns, rows = _sums(first, second, 2.0 ** (8 - pair.bits))
    return Sums(*[*cells, columns, rows])
