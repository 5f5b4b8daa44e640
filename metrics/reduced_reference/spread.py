"""How far chance may have moved a clip's estimate.

Frames are not independent, since a still scene repeats the same errors. The values within a frame are. So each value's
pull on the mean is summed over the frames, and the interval comes from how those sums differ.
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from metrics.estimates import Estimate
from metrics.media.picture import Plane
from metrics.reduced_reference.features import FINE, differences

_Z90 = 1.645
# Differences are not quite Gaussian, nor quite white.
_LEAST_DECIBELS = 0.06


class Spread:
    def __init__(self, count: int, mode: str) -> None:
        self._pulls, self._mode, self._frames, self._lock = np.zeros(count), mode, 0, threading.Lock()

    def add(self, first: Plane, second: Plane, slope: float, places: Plane | slice = slice(None)) -> None:
        """`slope` is the frame's change in dB for a unit change of its mean square or FDR."""
        each = (differences(first, second) ** 2 if self._mode == FINE else first != second).astype(float)
        with self._lock:
            # Rounded, so that the sum is exact and does not depend on the threads' order.
            self._pulls[places] += np.rint((each - each.mean()) * slope / each.size * 2**30)
            self._frames += 1

    def around(self, estimate: Estimate | None) -> Estimate | None:
        if not estimate or estimate.bound:
            return estimate
        half = _Z90 * math.hypot(float(np.linalg.norm(self._pulls)) / 2**30 / self._frames, _LEAST_DECIBELS)
        return replace(estimate, interval=(estimate.decibels - half, estimate.decibels + half))
