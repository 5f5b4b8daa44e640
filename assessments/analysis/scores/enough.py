"""How many observers a test needs: before it begins, and while it runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from assessments.analysis.scores.intervals import student
from assessments.analysis.study import Floats, Ints, Scores

FEWEST_VOTES, MOST_OBSERVERS = 12, 5000
# A clip's own spread is pooled with this many votes' worth of the panel's, or one whose votes happen to agree would
# stop early.
_BORROWED = 8


def observers_for(gap: float, spread: float, comparisons: int) -> int | None:
    """For a two-sided paired t-test with power 0.8, at 0.05 over their number (Brunnström and Barkowsky, 2018)."""
    count = np.arange(2, MOST_OBSERVERS + 1)
    critical = scipy.stats.t.isf(0.025 / comparisons, count - 1)
    power = scipy.stats.nct.sf(critical, count - 1, gap / spread * np.sqrt(count))
    return int(count[power >= 0.8][0]) if (power >= 0.8).any() else None


@dataclass(frozen=True, eq=False)
class Needs:
    """For each clip, the votes that it has and that the aim `wants`."""

    has: Ints
    wants: Ints

    @property
    def lacking(self) -> Ints:
        return np.maximum(self.wants - self.has, 0)


def needs(scores: Scores, aim: float) -> Needs:
    """For every score's 95 % interval to be within ±`aim`."""
    freedom, squares = np.maximum(scores.n - 1, 0), np.nan_to_num(scores.std) ** 2
    if not freedom.any():
        return Needs(scores.n, np.full(len(freedom), FEWEST_VOTES))
    pooled: Floats = (freedom * squares + _BORROWED * np.average(squares, weights=freedom)) / (freedom + _BORROWED)
    count = np.arange(FEWEST_VOTES, MOST_OBSERVERS + 1)
    greatest = aim**2 * count / student(count - 1) ** 2
    return Needs(scores.n, FEWEST_VOTES + np.searchsorted(greatest, np.maximum(pooled, squares)))
