"""Each indicator gives a frame's value, and a map of where that comes from."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from metrics.artefacts.bands import false_steps
from metrics.artefacts.sums import CELL, Sums, sums_of
from metrics.media.picture import Plane
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values
from metrics.selection import is_scored

_SMALLEST, _PLACES, _REGIONS = 64, 12, 3
_PERIODS = (3.5, 34)
_FAINT = np.float32(4)
"""The gradient of white noise of 2 levels, which is 42 dB. Only what a cell has above it is detail."""
_LEAST_DETAIL = 1
"""Added to a picture's mean detail, so that the share of almost nothing is small."""


def _pooled(cells: Plane, across: int) -> Plane:
    """Means over a grid of that many by that many."""
    rows, columns = (np.arange(across) * side // across for side in cells.shape)
    areas = np.outer(np.diff(rows, append=cells.shape[0]), np.diff(columns, append=cells.shape[1]))
    return np.add.reduceat(np.add.reduceat(cells, rows, 0), columns, 1) / areas


def _comb(profile: Plane) -> float:
    """How much of its mean stands on a grid, of whichever period and phase."""
    size = 1 << (8 * len(profile)).bit_length()
    spectrum = np.abs(np.fft.rfft(profile - profile.mean(), size)) / len(profile)
    bins = np.arange(int(size / _PERIODS[1]), int(size / _PERIODS[0]))
    # A comb has harmonics, which fold back at half the sampling rate. Chance and a smooth pattern have none.
    combs = np.cbrt(spectrum[np.abs((np.outer((1, 2, 3), bins) + size // 2) % size - size // 2)].prod(axis=0))
    return max(0.0, float(combs.max() - 2 * np.quantile(combs, 0.9)))


def _blocking(sums: Sums) -> tuple[float, Plane]:
    """As the height of the steps, were the grid's period 8."""
    where = np.maximum(sums.clip_detail - sums.kept, 0) / (sums.detail + 50)
    return 8 * (_comb(sums.columns) + _comb(sums.rows)) / 2, where


def _greatest_near(cells: Plane) -> Plane:
    for _ in range(2):
        padded = np.pad(cells, ((1, 1), (0, 0)), "edge")
        cells = np.maximum(np.maximum(padded[:-2], padded[2:]), cells).T
    return cells


def _ringing(sums: Sums) -> tuple[float, Plane]:
    """The swing outside the source's own range in the calm beside an edge, beyond that in the calm far from any.

    A blurred edge stays inside that range. A change of brightness adds as much to `over` as it takes from `under`.
    """
    near = _greatest_near(sums.detail)
    is_beside = near > 6 * sums.detail + 100
    is_far = _greatest_near(near) < 100
    added = np.maximum(sums.over + sums.under, 0)
    is_far = is_far if is_far.mean() > 0.01 else near <= np.quantile(near[::4, ::4], 0.02)
    beside, far = (float((added * each).sum()) / (float(each.sum()) + 1) for each in (is_beside, is_far))
    return max(0.0, beside - far), added * is_beside


def _blur(sums: Sums) -> tuple[float, Plane]:
    """The share of the source's detail that is gone. What the clip adds of its own does not make up for it."""
    strength = np.maximum(np.sqrt(sums.detail) - _FAINT, 0)
    lost = strength * (sums.detail - sums.kept) / np.maximum(sums.detail, _FAINT**2)
    return float(np.clip(100 * lost.mean() / (strength.mean() + _LEAST_DETAIL), 0, 100)), lost


def _values(value: float, where: Plane, size: tuple[int, int]) -> Values:
    """With the centre, in pixels, of the part of the picture that has most."""
    places = _pooled(where, min(_PLACES, *where.shape))
    row, column = np.unravel_index(places.argmax(), places.shape)
    x, y = (CELL + (at + 0.5) * (side - 2 * CELL) / len(places) for at, side in zip((column, row), size, strict=True))
    return {"value": value, "x": round(x), "y": round(y)}


def _pool(series: Series, scored: range | None, power: int = 1) -> Result:
    values = np.array(series["value"], float)
    if np.isnan(values).all():
        return Result(None, note="Flicker needs more than one frame.")
    worst = int(np.nanargmax(values))
    index = scored[worst] if scored else worst
    details = {"worst_frame": index + 1, "worst_x": series["x"][worst], "worst_y": series["y"][worst]}
    score = float(np.nanmean(values**power) ** (1 / power))
    return Result(score, {"value": series["value"]}, details=details if score else {})


def _check(setup: Setup) -> None:
    if min(setup.size) < _SMALLEST:
        raise Unmeasurable(f"The artefacts need pictures of at least {_SMALLEST}×{_SMALLEST} pixels.")


def _meter(indicator: Callable[[Sums], tuple[float, Plane]]) -> Callable[[Setup], Meter]:
    def start(setup: Setup) -> Meter:
        _check(setup)
        return Meter(
            lambda pair: _values(*indicator(pair.shared(sums_of)), setup.size), partial(_pool, scored=setup.scored)
        )

    return start


blocking, ringing, blur = map(_meter, (_blocking, _ringing, _blur))


def banding(setup: Setup) -> Meter:
    """The RMS, over the picture, of the false steps that bound each band."""
    _check(setup)

    def frame(pair: FramePair) -> Values:
        squares = false_steps(pair.reference.luma, pair.clip.luma, pair.bits) ** 2
        return _values(float(np.sqrt(squares.mean())), squares, setup.size)

    return Meter(frame, partial(_pool, scored=setup.scored))


def flicker(setup: Setup) -> Meter:
    """How the clip's brightness and detail jump from frame to frame in ninths of the picture, beyond its source's."""
    _check(setup)
    states: dict[int, Plane] = {}

    def frame(pair: FramePair) -> Values:
        sums = pair.shared(sums_of)
        error, detail, clip_detail = (_pooled(each, _REGIONS) for each in (sums.error, sums.detail, sums.clip_detail))
        states[pair.index] = np.array([error, np.sqrt(detail), np.sqrt(clip_detail)], np.float32)
        return {}

    def pool(_: Series) -> Result:
        error, detail, clip_detail = np.abs(np.diff([states[each] for each in sorted(states)], axis=0)).swapaxes(0, 1)
        jumps = error**2 + np.maximum(clip_detail - detail, 0) ** 2
        # At a cut everything changes, and nobody sees that as flicker.
        jumps[detail.mean(axis=(1, 2)) > 0.2 * np.mean([each[1] for each in states.values()]) + 0.5] = 0
        frames = [
            {"value": None, "x": None, "y": None},
            *(_values(float(np.sqrt(each.mean())), each, setup.size) for each in jumps),
        ]
        scored = [each for index, each in enumerate(frames) if is_scored(setup.scored, index)]
        return _pool({key: [each[key] for each in scored] for key in ("value", "x", "y")}, setup.scored, power=2)

    # What counts as a cut depends on the whole clip.
    return Meter(frame, pool, also_sees=range(sys.maxsize))
