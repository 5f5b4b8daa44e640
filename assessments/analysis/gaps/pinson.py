"""A metric's own confidence interval, after Pinson (NTIA TR-21-550)."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from assessments.analysis.gaps.counting import RankCounter
from assessments.analysis.study import Floats, Ints

_STEPS = range(1, 101)  # hundredths of the metric's range
_IDEAL_FALSE_RANKINGS, _IDEAL_FALSE_DISTINCTIONS, _PRACTICAL_ERRORS = 0.01, 0.10, 0.165
_VIEWERS = {12: 0.0325, 9: 0.0395, 6: 0.056, 3: 0.0765, 2: 0.0995, 1: 0.1285}  # and their share of false rankings
JUST_OVER = 1.5  # times the practical gap
_ROUNDING = 1e-9  # so that 2.2 less 1.7 is not more than a half


@dataclass(frozen=True)
class Outcomes:
    """The shares of all pairs of clips, when the metric ranks those that are `gap` or more apart."""

    gap: float
    correct_ranking: float
    correct_tie: float
    false_tie: float
    false_distinction: float
    false_ranking: float

    @property
    def ranked(self) -> float:
        return self.correct_ranking + self.false_distinction + self.false_ranking


@dataclass(frozen=True)
class Pinson:
    """An interval is None if even the metric's whole range errs too often.

    `false_ranking` is the share with no gap asked for, which is as good as so many `viewers`, or 0 if worse than one.
    `confirmed_just_over` is the share of correct rankings among the pairs that only just reach the practical gap.
    """

    ideal: Outcomes | None
    practical: Outcomes | None
    false_ranking: float
    viewers: int
    confirmed_just_over: float | None


class Pairs:
    """All pairs of clips. Higher is better in both arrays, and the viewers rank scores more than `margin` apart."""

    def __init__(self, values: Floats, score: Floats, margin: float) -> None:
        order, rising = np.argsort(values), np.sort(score)
        self._values, score = values[order], score[order]
        self._rounding = _ROUNDING * float(np.ptp(values))
        self._counter = RankCounter(np.searchsorted(rising, score))
        margin *= 1 + _ROUNDING
        self._worse = np.searchsorted(rising, score - margin, "left")
        self._not_better = np.searchsorted(rising, score + margin, "right")
        self._count = len(values) * (len(values) - 1) // 2
        self._ranked_by_viewers = int(self._worse.sum())

    def _behind(self, gap: float) -> Ints:
        """For each clip, how many have a value that is lower, and by at least the gap."""
        lower = np.searchsorted(self._values, self._values, "left")
        return np.minimum(lower, np.searchsorted(self._values, self._values - gap + self._rounding, "right"))

    def at(self, gap: float) -> Outcomes:
        behind = self._behind(gap)
        ranked, correct = int(behind.sum()), self._counter.below(behind, self._worse)
        false_ranking = ranked - self._counter.below(behind, self._not_better)
        false_distinction = ranked - correct - false_ranking
        false_tie = self._ranked_by_viewers - correct - false_ranking
        counts = correct, self._count - ranked - false_tie, false_tie, false_distinction, false_ranking
        return Outcomes(gap, *(each / self._count for each in counts))


def pinson(values: Floats, score: Floats, margin: float) -> Pinson:
    """Higher is better in both arrays. The values must be finite, and not all the same."""
    pairs, span = Pairs(values, score, margin), float(np.ptp(values))

    @cache
    def at_step(step: int) -> Outcomes:
        return pairs.at(span * step / _STEPS[-1])

    def least(is_enough: Callable[[Outcomes], bool]) -> Outcomes | None:
        """Both kinds of error only fall as the gap grows."""
        place = bisect_left(_STEPS, True, key=lambda step: is_enough(at_step(step)))
        return at_step(_STEPS[place]) if place < len(_STEPS) else None

    # Made to choose between equal values, a metric is wrong half the time.
    false_ranking = at_step(0).false_ranking + at_step(0).false_tie / 2
    viewers = next((count for count, most in _VIEWERS.items() if false_ranking <= most), 0)
    practical = least(_is_practical)
    just_over = _confirmed_between(practical, pairs.at(JUST_OVER * practical.gap)) if practical else None
    return Pinson(least(_is_ideal), practical, false_ranking, viewers, just_over)


def _confirmed_between(narrow: Outcomes, wide: Outcomes) -> float | None:
    between = narrow.ranked - wide.ranked
    return (narrow.correct_ranking - wide.correct_ranking) / between if between > 0 else None


def _is_ideal(found: Outcomes) -> bool:
    return found.false_ranking < _IDEAL_FALSE_RANKINGS and found.false_distinction < _IDEAL_FALSE_DISTINCTIONS


def _is_practical(found: Outcomes) -> bool:
    return found.false_ranking + found.false_distinction < _PRACTICAL_ERRORS
