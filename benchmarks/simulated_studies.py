"""Studies whose truth is known, for the calibration."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from assessments.analysis.study import ClipFacts, Floats, MetricValues, Scores, Study, Votes
from assessments.methods import METHODS

Random = np.random.Generator
ACR, _GRADES = METHODS["acr"], np.arange(1.5, 5)
_BIAS, _SPREADS = 0.3, (0.45, 0.9)
_NOISE = 0.15


def study_of(score: Floats, metrics: Sequence[Floats], each: int) -> Study:
    """`each` is the clips of a source. With 0, their sources are not known. The names must not show them."""
    count = len(score)
    clips = tuple(ClipFacts(f"c{i}", f"s{i // each}" if each else "") for i in range(count))
    given = Scores(score, np.full(count, 0.3), np.full(count, np.nan), np.zeros(count, np.intp))
    values = tuple(MetricValues(f"m{i}", f"m{i}", x) for i, x in enumerate(metrics))
    return Study(ACR, ACR.scale, clips, (), Votes.from_rows([], count, 0), values, given)


def clustered(
    rng: Random, sources: int, each: int, errors: Sequence[tuple[float, float]]
) -> tuple[Floats, list[Floats]]:
    """Scores, and metrics whose errors have these standard deviations between and within sources."""
    quality = rng.uniform(1.3, 4.7, sources * each)
    metrics = [
        quality + rng.normal(0, between, sources).repeat(each) + rng.normal(0, within, len(quality))
        for between, within in errors
    ]
    return quality + rng.normal(0, _NOISE, len(quality)), metrics


def votes_on(rng: Random, quality: Floats, observers: int, tastes: Floats | float = 0) -> Floats:
    """[clip, observer] on five grades."""
    felt = rng.normal(quality[:, None] + tastes + rng.normal(0, _BIAS, observers), rng.uniform(*_SPREADS, observers))
    return 1 + np.searchsorted(_GRADES, felt).astype(float)


def shares(runs: int, seed: Sequence[int], trial: Callable[[Random], dict[str, Any]]) -> dict[str, float]:
    """Per cent of the runs that give each key."""
    rng = np.random.default_rng(list(seed))
    outcomes = [trial(rng) for _ in range(runs)]
    keys = dict.fromkeys(key for each in outcomes for key in each)
    return {key: round(100 * float(np.mean([each[key] for each in outcomes if key in each])), 1) for key in keys}
