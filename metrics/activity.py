"""Spatial and temporal information in their classic form (ITU-T P.910, 2008, section 5.3), on 8-bit code values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Picture, Plane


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


def activity(pictures: Iterable[Picture]) -> Activity:
    spatial, temporal, previous = [], [], None
    for picture in pictures:
        luma, step = picture.luma, 1 << (picture.layout.bits - 8)
        if min(luma.shape) >= 3:
            spatial.append(_sobel_spread(luma) / step)
        if previous is not None:
            temporal.append(float(np.subtract(luma, previous, dtype=np.float32).std()) / step)
        previous = luma
    return Activity(max(spatial, default=None), max(temporal, default=None))
