"""Krasula's analysis: whether a metric tells different clips from similar ones, and the better from the worse."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assessments.analysis.study import Floats

# Whether two clips differ depends on both their errors, so no sorting counts the pairs. This is all of 1,414 clips'.
MOST_PAIRS = 1_000_000
_Z, _SEED, _ROUNDING = 2, 2016, 1e-9
_Clips = NDArray[np.int32]


@dataclass(frozen=True)
class Krasula:
    """A figure is None where there is no pair of a kind that it needs. `correct` is C₀."""

    different_pairs: int
    similar_pairs: int
    auc_different_similar: float | None
    threshold: float | None
    auc_better_worse: float | None
    correct: float | None


@dataclass(frozen=True, eq=False)
class LabelledPairs:
    """The pairs that the observers tell apart, as `better` and `worse`, and the similar ones, as `one` and `other`."""

    better: _Clips
    worse: _Clips
    one: _Clips
    other: _Clips

    def judge(self, values: Floats) -> Krasula:
        """Higher values are better."""
        return of_gaps(
            values.take(self.better) - values.take(self.worse), values.take(self.one) - values.take(self.other)
        )


def _pairs(count: int, most: int) -> tuple[_Clips, _Clips]:
    """All, or else a fixed sample in which every clip stands equally often: shuffled, each meets the next so many."""
    if count * (count - 1) // 2 <= most:
        first, second = np.triu_indices(count, 1)
        return first.astype(np.int32), second.astype(np.int32)
    ring = np.random.default_rng(_SEED).permutation(count).astype(np.int32)
    steps = range(1, max(1, most // count) + 1)
    return np.tile(ring, len(steps)), np.concatenate([np.roll(ring, step) for step in steps])


def label_pairs(score: Floats, error: Floats, most: int = MOST_PAIRS) -> LabelledPairs:
    """Higher scores are better, and `error` is their standard error. Unanimous clips differ if their scores do."""
    first, second = _pairs(len(score), most)
    lead, variance = score[first] - score[second], error**2
    differs = np.abs(lead) > _Z * np.sqrt(variance[first] + variance[second]) + _ROUNDING * np.ptp(score)
    better, worse = np.where(lead > 0, first, second), np.where(lead > 0, second, first)
    return LabelledPairs(better[differs], worse[differs], first[~differs], second[~differs])


def _auc(high: Floats, low: Floats) -> float:
    """Mann and Whitney's, of sorted values. Ties count a half."""
    if len(high) > len(low):  # it is quicker to seek the few among the many
        return 1 - _auc(low, high)
    halves = sum(int(np.searchsorted(low, high, side).sum()) for side in ("left", "right"))
    return halves / (2 * len(high) * len(low))


def _auc_against_negated(leads: Floats) -> float:
    """Of sorted leads. One beats another's negative if their sum is over 0, which is in doubt only for unlike signs."""
    right, wrong = leads[leads > 0], -leads[leads < 0][::-1]
    level = len(leads) - len(right) - len(wrong)
    wins = len(right) ** 2 + 2 * len(right) * level + level**2 / 2
    if len(right) and len(wrong):
        wins += 2 * len(right) * len(wrong) * _auc(right, wrong)
    return wins / len(leads) ** 2


def of_gaps(different: Floats, similar: Floats) -> Krasula:
    """From the metric's gap in each pair. Among the `different`, it is the better clip's lead."""
    leads, alike = np.sort(different), np.sort(np.abs(similar))
    sizes = np.sort(np.r_[-leads[leads < 0][::-1], leads[leads >= 0]], kind="stable")  # which merges the two runs
    return Krasula(
        different_pairs=len(leads),
        similar_pairs=len(alike),
        auc_different_similar=_auc(sizes, alike) if len(leads) and len(alike) else None,
        threshold=float(np.percentile(alike, 95)) if len(alike) else None,
        auc_better_worse=_auc_against_negated(leads) if len(leads) else None,
        correct=float(np.mean(leads > 0)) if len(leads) else None,
    )
