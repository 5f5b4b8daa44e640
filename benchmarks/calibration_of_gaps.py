"""How often a gap in a metric is said to be trustworthy, and how it then fares on other sources."""

from __future__ import annotations

from typing import Any

import numpy as np

from assessments.analysis.agreement.accuracy import pearson
from assessments.analysis.analyse import Options, analyse
from assessments.analysis.gaps.judging import gaps_of
from assessments.analysis.gaps.pinson import Pairs
from assessments.analysis.study import ClipFacts, Floats, MetricValues, Scores, Study, Votes
from assessments.methods import METHODS

_ACR = METHODS["acr"]
# Trust is misplaced if, on other sources, the viewers reverse more of the pairs so far apart, or confirm fewer.
_MOST_REVERSED, _LEAST_CONFIRMED = 0.10, 0.5


def _clips(rng: np.random.Generator, sources: int, each: int, error: float) -> tuple[Floats, Floats]:
    """A metric, half of whose error's variance is shared by a source's clips, and the scores."""
    quality = rng.uniform(1.3, 4.7, sources * each)
    miss = (rng.normal(size=sources).repeat(each) + rng.normal(size=len(quality))) / np.sqrt(2)
    return quality + error * miss, quality + rng.normal(0, 0.15, len(quality))


def _study(values: Floats, score: Floats, each: int) -> Study:
    count = len(score)
    clips = tuple(ClipFacts(f"c{index}", f"s{index // each}") for index in range(count))
    given = Scores(score, np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, np.intp))
    return Study(_ACR, _ACR.scale, clips, (), Votes.from_rows([], count, 0), (MetricValues("m", "m", values),), given)


def trust(runs: int, sources: int, each: int, error: float) -> dict[str, Any]:
    """`error` is the deviation of the metric's error, in grades."""
    rng = np.random.default_rng([5, sources, each])
    elsewhere = _clips(rng, 2000, 1, error)
    other_pairs = Pairs(*elsewhere, 0.5)
    counts = dict.fromkeys(("has_interval", "trusted_here", "trusted", "misplaced"), 0)
    for _ in range(runs):
        (found,) = gaps_of(analyse(_study(*_clips(rng, sources, each, error), each), Options(mapping="linear")))
        counts["has_interval"] += found.pinson.practical is not None
        counts["trusted_here"] += found.is_trusted_here
        if found.pinson.practical and found.is_trusted:
            there = other_pairs.at(found.pinson.practical.gap)
            is_reversed = there.false_ranking > _MOST_REVERSED * there.ranked
            is_unconfirmed = there.correct_ranking < _LEAST_CONFIRMED * there.ranked
            counts["trusted"] += 1
            counts["misplaced"] += is_reversed or is_unconfirmed or not found.higher_is_better
    size = {"sources": sources, "clips": sources * each, "true_plcc": round(pearson(*elsewhere), 2)}
    return size | {key: round(100 * count / runs, 1) for key, count in counts.items()}


def run(short: bool) -> dict[str, Any]:
    runs, designs, errors = 30 if short else 500, ((4, 4), (3, 10), (6, 10), (20, 10)), (1000, 1.7, 1.2, 0.9, 0.7, 0.4)
    return {"trusted_gaps": [trust(runs, *design, error) for design in designs for error in errors]}
