"""Half-widths that hold a score's true value 95 times in 100, which the standards' 1.96·S/√N does not on a small panel.

The true value is the score that all such observers would give. So an interval must allow for the panel's own mean bias,
which no model can remove, and which the standards' intervals for the two models leave out.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from assessments.analysis.scores.models import Z95, habits
from assessments.analysis.study import Floats, Ints, Scores, Votes, ratio


def student(freedom: Floats | Ints | float) -> Floats:
    """NaN with no degree of freedom."""
    return special.stdtrit(np.where(freedom > 0, freedom, np.nan), 0.975)


def of_published(scores: Scores) -> Floats:
    """Student's where an interval is known to be 1.96 standard errors. Any other stands as its authors gave it."""
    error = ratio(scores.std, np.sqrt(scores.n))
    return np.where(np.isclose(scores.ci95, Z95 * error, rtol=1e-3), student(scores.n - 1) * error, scores.ci95)


def _are_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def of_votes(votes: Votes, score: Floats, model: str, weights: Floats | None = None, grade: float = 1) -> Floats:
    """`votes` are `averaged()`. `weights` are the weighted model's, for each observer.

    `grade` is the size of one of five grades on the votes' scale.
    """
    count, clip = votes.count_per_clip(), votes.clip
    departure = votes.value - score[clip]
    share = ratio(np.ones(len(clip)), count[clip])
    if model != "mean":
        bias = habits(votes, score)[0][votes.observer]
        own = votes.count_per_observer()[votes.observer]
        present = count[clip] / np.count_nonzero(votes.count_per_observer())
        # A bias from few votes has taken in part of each, which is given back.
        scatter = (departure - bias) * (1 + (1 - present) / np.maximum(own - 1, 1))
        if weights is not None:
            weight = weights[votes.observer]
            pull = weight / np.bincount(clip, weight, votes.clip_count)[clip]
            # Each vote drew the score towards itself by its weight, as in a jackknife over the observers.
            scatter *= ratio(pull * (count[clip] - 1), 1 - pull)
            scatter *= np.sqrt(1 + 4 / np.maximum(own - 1, 4))  # Meier's allowance for weights that are estimated
        departure = scatter + bias * (np.sqrt(present) + (1 - np.sqrt(present)) / own)
    departure = departure - votes.per_clip(departure)[clip]
    variance = ratio(np.bincount(clip, share * departure**2, votes.clip_count).astype(float), count - 1)
    half = student(count - 1) * np.sqrt(variance)
    if len(clip) and (_are_whole(votes.value) or _are_whole((votes.value - votes.value[0]) / grade)):
        # After n equal grades, the chance of another grade may still be as high as this (the rule of three).
        half = np.where(half < 1e-9, grade * (1 - 0.05 ** ratio(np.ones(len(count)), count)), half)
    return half
