"""Spatial and temporal information in their classic form (ITU-T P.910, 2008, section 5.3), on 8-bit code values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Picture, Plane
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values
from metrics.selection import just_before


@dataclass(frozen=True)
class Activity:
    """Each is the greatest over the frames. A still has no TI, and a picture under 3×3 no SI."""

    spatial: float | None
    temporal: float | None


@kernel(fastmath=True)
def _sobel_spread(luma: Plane) -> float:
    total = squares = 0.0
    for row in range(1, luma.shape[0] - 1):
        above, here, below = (
            luma[row - 1].astype(np.float64),
            luma[row].astype(np.float64),
            luma[row + 1].astype(np.float64),
        )
        smoothed, slope = above + 2 * here + below, below - above
        for i in range(luma.shape[1] - 2):
            square = (smoothed[i + 2] - smoothed[i]) ** 2 + (slope[i] + 2 * slope[i + 1] + slope[i + 2]) ** 2
            total += np.sqrt(square)
            squares += square
    count = (luma.shape[0] - 2) * (luma.shape[1] - 2)
    return np.sqrt(max(0.0, squares / count - (total / count) ** 2))


def _spatial(picture: Picture) -> float:
    return _sobel_spread(picture.luma) / (1 << (picture.layout.bits - 8))


def _temporal(picture: Picture, previous: Picture) -> float:
    change = np.subtract(picture.luma, previous.luma, dtype=np.float32)
    return float(change.std()) / (1 << (picture.layout.bits - 8))


class ActivityWatch:
    """Is shown a clip's frames in order."""

    def __init__(self) -> None:
        self._spatial: list[float] = []
        self._temporal: list[float] = []
        self._previous: Picture | None = None

    def see(self, picture: Picture) -> None:
        if min(picture.size) >= 3:
            self._spatial.append(_spatial(picture))
        if self._previous is not None:
            self._temporal.append(_temporal(picture, self._previous))
        self._previous = picture

    def found(self) -> Activity:
        return Activity(max(self._spatial, default=None), max(self._temporal, default=None))


def activity(pictures: Iterable[Picture]) -> Activity:
    watch = ActivityWatch()
    for picture in pictures:
        watch.see(picture)
    return watch.found()


def _greatest(series: Series) -> Result:
    values = [value for value in series["value"] if value is not None]
    if not values:
        raise Unmeasurable("TI needs two frames or more.")
    return Result(max(values), series)


def spatial_meter(setup: Setup) -> Meter:
    if min(setup.size) < 3:
        raise Unmeasurable("SI needs a picture of at least 3×3 pixels.")
    return Meter(lambda pair: {"value": _spatial(pair.clip)}, _greatest)


def temporal_meter(setup: Setup) -> Meter:
    previous: Picture | None = None

    def frame(pair: FramePair) -> Values:
        nonlocal previous
        value = _temporal(pair.clip, previous) if previous else None
        previous = pair.clip
        return {"value": value}

    return Meter(frame, _greatest, in_order=True, also_sees=just_before(setup.scored, 1))
