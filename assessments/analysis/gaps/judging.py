"""Pinson's interval and Krasula's analysis for each metric of an analysis, and whether its gap can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.gaps.krasula import Krasula, LabelledPairs, label_pairs
from assessments.analysis.gaps.pinson import Outcomes, Pinson, pinson
from assessments.analysis.ordering import clip_ranks, in_order
from assessments.analysis.scores.models import Z95
from assessments.analysis.study import Floats, MetricValues, Scores, ratio

# Even a useless metric has a practical interval, since a gap that few pairs reach makes few errors.
# So trust also asks how the observers rank the pairs that do reach it, and that the metric was not just lucky in its
# sources. benchmarks/calibration_of_gaps.py tries these limits.
FEWEST_CLIPS, LEAST_CONFIRMED, MOST_REVERSED, LEAST_PLCC = 15, 2 / 3, 0.05, 0.6
Doubt = Literal["", "no interval", "wrong way", "chance", "few clips", "unconfirmed", "reversed", "uncertain"]


@dataclass(frozen=True, eq=False)
class Gaps:
    """Of one metric, on its own `clips`. `krasula` rests on the `clips_with_error`, and is None with under two.

    `higher_is_better` is the metric's known direction, or else the one that the scores show.
    """

    metric: MetricValues
    clips: int
    higher_is_better: bool
    pinson: Pinson
    doubt: Doubt
    clips_with_error: int
    krasula: Krasula | None

    @property
    def is_trusted(self) -> bool:
        """On other material too."""
        return not self.doubt

    @property
    def is_trusted_here(self) -> bool:
        return self.doubt in ("", "uncertain")


_FOUND: WeakKeyDictionary[Analysis, tuple[Gaps, ...]] = WeakKeyDictionary()


def gaps_of(analysis: Analysis) -> tuple[Gaps, ...]:
    """For each metric that has a fit, best first. They are worked out once, and only if asked for."""
    if analysis not in _FOUND:
        _FOUND[analysis] = _judge_all(analysis)
    return _FOUND[analysis]


def margin_of(analysis: Analysis) -> float:
    """Pinson's 0.5 on five grades, on this scale."""
    return analysis.study.scale.grade / 2


def _standard_errors(scores: Scores) -> Floats:
    from_deviation = ratio(scores.std, np.sqrt(scores.n))
    return np.where(np.isfinite(from_deviation), from_deviation, scores.ci95 / Z95)


def _errors(analysis: Analysis) -> Floats:
    """NaN where there is none. Scores from pairs share their errors, so those of two do not add up."""
    if analysis.opinions.scaling:
        return np.full(len(analysis.study.clips), np.nan)
    return _standard_errors(analysis.scores) if analysis.study.published else analysis.scores.ci95 / Z95


def _judge_all(analysis: Analysis) -> tuple[Gaps, ...]:
    is_lower_better, error = analysis.study.scale.lower_is_better, _errors(analysis)
    quality = -analysis.scores.score if is_lower_better else analysis.scores.score
    ranks = clip_ranks(analysis.study)

    @lru_cache(1)  # most metrics cover the same clips
    def labelled(clips: tuple[int, ...]) -> LabelledPairs:
        return label_pairs(quality[list(clips)], error[list(clips)])

    def judge(result: MetricResult) -> Gaps:
        assert result.own
        metric, clips, rises = result.metric, result.own.clips, result.metric.higher_is_better
        if rises is None:
            rises = bool(result.own.srocc.value >= 0) != is_lower_better
        values = metric.values if rises else -metric.values
        interval = pinson(values[clips], quality[clips], margin_of(analysis))
        known = in_order(clips[np.isfinite(error[clips])], ranks)
        krasula = labelled(tuple(known.tolist())).judge(values[known]) if len(known) > 1 else None
        doubt = _doubt(result, len(clips), analysis.sources, interval.practical)
        return Gaps(metric, len(clips), rises, interval, doubt, len(known), krasula)

    return tuple(judge(each) for each in analysis.metrics if each.own)


def _doubt(result: MetricResult, clips: int, sources: int | None, practical: Outcomes | None) -> Doubt:
    if result.reversed:
        return "wrong way"
    if not practical:
        return "no interval"
    if result.p_chance is not None and not result.predicts:
        return "chance"
    if practical.correct_ranking < LEAST_CONFIRMED * practical.ranked:
        return "unconfirmed"
    if practical.false_ranking > MOST_REVERSED * practical.ranked:
        return "reversed"
    if clips < FEWEST_CLIPS:
        return "few clips"
    holds_elsewhere = sources != 1 and result.interval and result.interval[0] >= LEAST_PLCC
    return "" if holds_elsewhere else "uncertain"
