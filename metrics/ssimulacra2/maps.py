"""SSIMULACRA 2's three maps of error, of one plane at one scale, and their norms.

The blur is JPEG XL's recursive Gaussian (Charalampidis, 2016). On paper that is a filter of nine taps, but in float32
its rounding errors never die away, and they count as SSIM error: exact taps read 0.17 above the author's 88.30. So it
runs here as it does there, rows first, in float32 and with fused multiply-adds. Nothing is left to fastmath, so that
the errors do not depend on the compiler.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import float32
from numba.extending import intrinsic

from metrics.kernels import kernel
from metrics.media.picture import Plane
from metrics.psnr import check_planes

_SIGMA, _RADIUS = 1.5, 5
_AHEAD, _BEHIND = _RADIUS - 1, _RADIUS + 1
_C2 = np.float32(0.0009)
_ZERO, _ONE, _TWO = np.array([0, 1, 2], np.float32)
# Rows are filtered this many side by side, since each sample of one row must wait for the last.
_BAND = 16
_KEPT_ROWS, _KEPT_COLUMNS = _BAND + _AHEAD + _BEHIND, 16


def _oscillators() -> tuple[Plane, Plane]:
    """The gain and the feedback of each of three cosines, which add up to the Gaussian within its radius.

    Their amplitudes give it a sum of 1 and a variance of σ², and within that are the nearest to its spectrum.
    """
    frequencies = np.array([1, 3, 5]) * np.pi / (2 * _RADIUS)
    offsets = np.arange(-_RADIUS, _RADIUS + 1)
    cosines = np.cos(np.outer(offsets, frequencies))
    spectrum = np.exp(-((_SIGMA * frequencies) ** 2) / 2) / _RADIUS
    moments = np.array([cosines.sum(axis=0), offsets**2 @ cosines])
    amplitudes = spectrum + np.linalg.pinv(moments) @ (np.array([1, _SIGMA**2]) - moments @ spectrum)
    gains, feedbacks = -amplitudes * np.cos(frequencies * _BEHIND), 2 * np.cos(frequencies)
    return gains.astype(np.float32), feedbacks.astype(np.float32)


(_GAIN1, _GAIN3, _GAIN5), (_BACK1, _BACK3, _BACK5) = _oscillators()


@intrinsic
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return float32(float32, float32, float32), lambda context, builder, signature, values: builder.fma(*values)


@kernel(inline="always")
def _step(kept: Plane, place: int, state: Plane) -> None:
    """Moves many filters, one to a column of the arrays, on to `place`. Their outputs go to the last row of `state`.

    `kept` is a ring of their inputs. The other rows of `state` are each oscillator's last two values.
    """
    entering, leaving = (place + _AHEAD) % len(kept), (place - _BEHIND) % len(kept)
    for i in range(kept.shape[1]):
        both = kept[entering, i] + kept[leaving, i]
        last1, last3, last5 = state[0, i], state[1, i], state[2, i]
        next1 = _fused(_GAIN1, both, _fused(_BACK1, last1, -state[3, i]))
        next3 = _fused(_GAIN3, both, _fused(_BACK3, last3, -state[4, i]))
        next5 = _fused(_GAIN5, both, _fused(_BACK5, last5, -state[5, i]))
        state[0, i], state[1, i], state[2, i] = next1, next3, next5
        state[3, i], state[4, i], state[5, i] = last1, last3, last5
        state[6, i] = next1 + (next3 + next5)


@kernel()
def _blur_across(xs: Plane, ys: Plane, top: int, maps: int, rows: Plane) -> None:
    """Blurs a band from row `top` into the ring `rows`, where each row holds x, y, x², y² and xy, end to end.

    With `maps` at 2 it is only x and y. Beyond the picture all are 0.
    """
    height, width = xs.shape
    columns, state = np.zeros((_KEPT_COLUMNS, maps * _BAND), np.float32), np.zeros((7, maps * _BAND), np.float32)
    slots = (top + np.arange(_BAND)) % _KEPT_ROWS
    starts = np.array([slot * maps * width + part * width for part in range(maps) for slot in slots], np.uint64)
    flat = rows.reshape(-1)
    for newest in range(width + _AHEAD):
        slot = newest % _KEPT_COLUMNS
        inside = min(_BAND, height - top) if newest < width else 0
        for i in range(_BAND):
            columns[slot, i] = xs[top + i, newest] if i < inside else _ZERO
            columns[slot, i + _BAND] = ys[top + i, newest] if i < inside else _ZERO
        if maps > 2:
            for i in range(_BAND):
                x, y = columns[slot, i], columns[slot, i + _BAND]
                columns[slot, i + 2 * _BAND], columns[slot, i + 3 * _BAND] = x * x, y * y
                columns[slot, i + 4 * _BAND] = x * y
        column = newest - _AHEAD
        _step(columns, column, state)
        if column >= 0:
            for i in range(starts.size):
                flat[starts[i] + np.uint64(column)] = state[6, i]


@kernel(error_model="numpy")
def _add_ssim_errors(means: Plane, sums: Plane) -> None:
    """SSIM's first factor has no denominator here, since XYB is already uniform."""
    for i in range(sums.shape[1]):
        mean_x, mean_y = means[0, i], means[1, i]
        variances = (means[2, i] - mean_x * mean_x) + (means[3, i] - mean_y * mean_y)
        covariance, shift = means[4, i] - mean_x * mean_y, mean_x - mean_y
        error = max(_ONE - (_ONE - shift * shift) * (_TWO * covariance + _C2) / (variances + _C2), _ZERO)
        sums[0, i] += error
        sums[3, i] += (error * error) * (error * error)


@kernel(error_model="numpy")
def _add_edge_errors(xs: Plane, ys: Plane, means: Plane, sums: Plane) -> None:
    for i in range(xs.size):
        detail_x, detail_y = abs(xs[i] - means[0, i]), abs(ys[i] - means[1, i])
        gain = (detail_y - detail_x) / (_ONE + detail_x)
        added, lost = max(gain, _ZERO), max(-gain, _ZERO)
        sums[1, i] += added
        sums[2, i] += lost
        sums[4, i] += (added * added) * (added * added)
        sums[5, i] += (lost * lost) * (lost * lost)


@kernel()
def _column_sums(xs: Plane, ys: Plane, maps: int) -> Plane:
    height, width = xs.shape
    rows, state = np.zeros((_KEPT_ROWS, maps * width), np.float32), np.zeros((7, maps * width), np.float32)
    means, sums = state[6].reshape(maps, width), np.zeros((6, width), np.float32)
    for newest in range(height + _AHEAD):
        if newest % _BAND == 0:
            _blur_across(xs, ys, newest, maps, rows)
        row = newest - _AHEAD
        _step(rows, row, state)
        if row >= 0:
            _add_edge_errors(xs[row], ys[row], means, sums)
            if maps > 2:
                _add_ssim_errors(means, sums)
    return sums


def weighted_error(reference: Plane, clip: Plane, weights: Plane) -> float:
    """The weights are for the means of the SSIM error, of added edges and of lost edges, and then for their 4-norms."""
    check_planes(reference, clip)
    needs_ssim = weights[0] or weights[3]
    means = _column_sums(reference, clip, 5 if needs_ssim else 2).sum(axis=1, dtype=np.float64) / reference.size
    return float(weights[:3] @ means[:3] + weights[3:] @ means[3:] ** 0.25)
