"""Which of one point's frames each of the other's shows, from the values that are never drawn anew."""

from __future__ import annotations

import math

import numpy as np

from metrics.media.picture import Plane
from metrics.reduced_reference.features import FINE, differences
from metrics.reduced_reference.files import Features

MAX_OFFSET = 600
_OPENING, _WINDOW, _VALUES = 120, 20, 1024
# In the logarithm of the distance. A slip must gain more than the first offset, as a short window is noisier.
_CLEARLY, _SLIP = -math.log(0.9), -math.log(0.7)


class _Distances:
    def __init__(self, first: Features, second: Features) -> None:
        self.is_fine = first.plan.mode == FINE
        self.ours, self.theirs = self._fixed(first), self._fixed(second)

    def _fixed(self, features: Features) -> Plane:
        parts = (features.values(slice(at, at + 1000), _VALUES) for at in range(0, features.frames, 1000))
        return np.concatenate([part[:, ::4].copy() if self.is_fine else part.astype(bool) for part in parts])

    def between(self, offset: int, start: int, end: int) -> Plane:
        """For the second point's frames `start` to `end`. NaN where there is no partner."""
        low, high = max(start, -offset), min(end, len(self.theirs), len(self.ours) - offset)
        result = np.full(end - start, np.nan)
        if low < high:
            a, b = self.ours[low + offset : high + offset], self.theirs[low:high]
            apart = np.abs(differences(a, b)).mean(axis=1) + 0.1 if self.is_fine else (a != b).mean(axis=1) + 0.002
            result[low - start : high - start] = np.log(apart)
        return result

    def mean(self, offset: int, start: int, end: int, needed: int) -> float:
        known = (found := self.between(offset, start, end))[~np.isnan(found)]
        return float(known.mean()) if len(known) >= needed else math.inf


def _first_offset(distances: _Distances) -> int:
    needed = max(1, min(len(distances.ours), len(distances.theirs), _OPENING) // 2)
    reach = sorted(range(-MAX_OFFSET, MAX_OFFSET + 1), key=abs)
    means = {k: distances.mean(k, max(-k, 0), max(-k, 0) + _OPENING, needed) for k in reach}
    best = min(means, key=means.__getitem__)
    return best if means[best] < means[0] - _CLEARLY else 0


def follow(first: Features, second: Features) -> list[int]:
    """For each frame i of the second point, the k for which it shows the first's frame i + k.

    A new offset must hold for a whole window, so a frozen picture stays damage and is not explained away.
    """
    distances = _Distances(first, second)
    offsets, since = np.full(second.frames, _first_offset(distances)), 0
    if second.frames < 2 * _WINDOW:
        return offsets.tolist()
    starts = [*range(0, second.frames - _WINDOW, _WINDOW // 2), second.frames - _WINDOW]
    usual = min(distances.mean(int(offsets[0]), at, at + _WINDOW, _WINDOW // 2) for at in starts)
    for start in starts:
        end, current = start + _WINDOW, int(offsets[-1])
        here = distances.mean(current, start, end, _WINDOW // 2)
        if not usual + _SLIP < here < math.inf:
            continue
        nearby = sorted(range(current - MAX_OFFSET, current + MAX_OFFSET + 1), key=lambda k: abs(k - current))
        best = min(
            (k for k in nearby if 0 <= start + k <= first.frames - _WINDOW),
            default=current,
            key=lambda k: distances.mean(k, start, end, _WINDOW),
        )
        gains = np.nan_to_num(distances.between(current, since, end) - distances.between(best, since, end))
        if np.median(gains[-_WINDOW:]) > _SLIP:
            from_here_on = np.cumsum(gains[::-1])[::-1]
            # If all before fits as well, it was a still opening, and the offset was this from the start.
            fits_before = (
                gains[: from_here_on.argmax()].sum() > -0.1 * from_here_on.argmax() and gains.min() > -2 * _SLIP
            )
            since += 0 if fits_before else int(from_here_on.argmax())
            offsets[since:] = best
    return offsets.tolist()
