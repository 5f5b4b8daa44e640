"""Finds a batch of one point's frames among an earlier point's, whatever the delay, and estimates their PSNR."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics.media.picture import Plane
from metrics.reduced_reference.comparing import read_frame
from metrics.reduced_reference.features import FINE, WRAP, differences

_TURNS = np.exp(2j * np.pi * np.arange(WRAP) / WRAP).astype(np.complex64)
# In the logarithm of the squared error: what a new delay must gain on the typical frame, about 1 dB.
_CLEARLY = 0.25
_DIP_FRAMES, _STILL, _MOVING = 5, 0.5, 8.0


@dataclass(frozen=True)
class Match:
    """`following` is where the next batch should begin. `lowest` is the PSNR of the worst five frames in a row."""

    following: float
    psnr: float
    lowest: float
    is_frozen: bool


def _motion(frames: Plane) -> float:
    return float(np.mean(differences(frames[1:], frames[0]) ** 2)) if len(frames) > 1 else np.inf


def match(earlier: Plane, later: Plane, expected: float | None, pace: float = 1.0) -> Match | None:
    """Both are [frame, value], and `pace` is earlier frames to each later one. None if `earlier` is too short.

    The delay is kept unless another fits clearly better, and always through a freeze, which must stay damage.
    """
    steps = (np.arange(len(later)) * pace + (expected or 0) % 1 + 1e-6).astype(int)
    if (starts := len(earlier) - steps[-1]) < 1:
        return None
    # Values wrap, so their distance is taken round a circle, where it is one product of matrices.
    ours, theirs = (_TURNS[each].view(np.float32) for each in (later, earlier))
    apart = np.log(np.maximum(1 - np.einsum("ik,jk->ij", ours, theirs) / later.shape[1], 0) + 1e-5)
    costs = apart[np.arange(len(later)), np.arange(starts)[:, None] + steps]
    typical, is_still = np.median(costs, axis=1), _motion(later) < _STILL
    kept = int(expected) if expected is not None and 0 <= expected < starts else None
    best = int(np.flatnonzero(typical <= typical.min() + 0.01)[-1])  # of equals, the shortest delay
    start = best if kept is None or (not is_still and typical[best] < typical[kept] - _CLEARLY) else kept
    partners = start + steps
    if kept is not None:  # the delay may have changed within the batch, also near its end
        others = np.clip(start + np.array([-2, -1, 1, 2]), 0, starts - 1) if start == kept and not is_still else []
        for before, after in [(kept, start), *((kept, int(each)) for each in others)]:
            gains = np.cumsum((costs[before] - costs[after])[::-1])[::-1]
            if gains.max() > 4 * _CLEARLY:
                partners, start = np.where(np.arange(len(later)) < gains.argmax(), before, after) + steps, after
    values = [read_frame(earlier[at], frame, FINE).psnr.decibels for at, frame in zip(partners, later, strict=True)]
    width = min(_DIP_FRAMES, len(values))
    lowest = float(np.convolve(values, np.ones(width) / width, "valid").min())
    following = start + (expected or 0) % 1 + len(later) * pace
    return Match(following, float(np.mean(values)), lowest, is_still and _motion(earlier[partners]) > _MOVING)
