"""Opinion scores from votes: the mean, and the two models that allow for each observer's habits."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assessments.analysis.study import Flags, Floats, Ints, Scores, Votes, finite, ratio
from assessments.methods import Scale

Z95 = 1.96
MODELS = {
    "mean": "Mean of the votes",
    "bias-removed": "Bias removed (P.913)",
    "weighted": "Weighted by consistency (P.910 Annex E)",
}


def mean_scores(votes: Votes) -> Scores:
    count = votes.count_per_clip()
    mean = votes.per_clip(votes.value)
    squares = np.bincount(votes.clip, (votes.value - mean[votes.clip]) ** 2, votes.clip_count)
    std = np.sqrt(ratio(squares.astype(float), count - 1))
    return Scores(mean, Z95 * ratio(std, np.sqrt(count)), std, count)


def habits(votes: Votes, score: Floats) -> tuple[Floats, Floats]:
    """Each observer's bias and inconsistency: the mean and standard deviation (over n) of their vote less the score."""
    votes = votes.where(np.isfinite(score[votes.clip]))
    departure = votes.value - score[votes.clip]
    bias = votes.per_observer(departure)
    return bias, np.sqrt(votes.per_observer((departure - bias[votes.observer]) ** 2))


def bias_removed_scores(votes: Votes) -> Scores:
    bias, _ = habits(votes, votes.per_clip(votes.value))
    return mean_scores(replace(votes, value=votes.value - bias[votes.observer]))


@dataclass(frozen=True)
class Collapse:
    """The weighted model took this observer to be faultless, and so copied their votes."""

    observer: int


def weighted_scores(votes: Votes, scale: Scale) -> Scores | Collapse:
    """P.910 Annex E, by alternating projection."""
    found = weighted_model(votes, scale)
    return found if isinstance(found, Collapse) else found.scores


@dataclass(frozen=True, eq=False)
class _Weighted:
    """`weights` are the observers'. Those who are `scant` gave too few votes to have their own."""

    scores: Scores
    weights: Floats
    scant: Flags


def weighted_model(votes: Votes, scale: Scale) -> _Weighted | Collapse:
    """A bias alone explains a single vote, so its giver looks faultless. With a few more, the scores bend to them.

    Where that collapses the model, such observers get the panel's median weight, as long as they are the lesser part.
    """
    count = votes.count_per_observer()
    for fewest in (0, 2, 4, 8):
        scant = (count > 0) & (count < fewest)
        if fewest and 2 * count[scant].sum() >= len(votes.value):
            break
        if not fewest or scant.any():
            found = _project(votes, scale, scant)
        if isinstance(found, _Weighted):
            break
    return found


def _project(votes: Votes, scale: Scale, scant: Flags) -> _Weighted | Collapse:
    clip, observer, value = votes.clip, votes.observer, votes.value
    judged = (votes.count_per_observer() > 0) & ~scant
    # Clips and observers with no vote are never indexed below; a count of 1 only keeps their entries finite.
    per_observer = np.maximum(votes.count_per_observer(), 1)
    score = np.nan_to_num(votes.per_clip(value))
    for _ in range(1000):
        departure = value - score[clip]
        bias = np.bincount(observer, departure, votes.observer_count) / per_observer
        own_bias = bias[observer]
        variance = np.bincount(observer, (departure - own_bias) ** 2, votes.observer_count) / per_observer
        if scant.any():
            variance[scant] = np.median(variance[judged])
        weights = 1 / (variance + 1e-8)
        weight = weights[observer]
        total = np.maximum(np.bincount(clip, weight, votes.clip_count), 1e-300)
        previous, score = score, np.bincount(clip, weight * (value - own_bias), votes.clip_count) / total
        if np.sqrt(np.sum((score - previous) ** 2)) < 1e-8:
            break
    count = votes.count_per_clip()
    score = np.where(count > 0, score, np.nan)
    bias, inconsistency = habits(votes, score)
    inconsistency[scant] = np.nan
    if np.nanmin(inconsistency) < 1e-3 * scale.span:
        return Collapse(int(np.nanargmin(inconsistency)))
    residual = mean_scores(replace(votes, value=value - score[clip] - bias[observer]))
    sigma = residual.std * np.sqrt(ratio(np.maximum(count - 1.0, 0), count))
    scores = Scores(score + bias[judged].mean(), Z95 * ratio(sigma, np.sqrt(count)), residual.std, count)
    return _Weighted(scores, weights, scant)


def differential_votes(votes: Votes, reference_of_clip: Ints, scale: Scale, crush: bool = False) -> Votes:
    """ACR-HR: DV = V(clip) - V(reference) + the top of the scale, with each observer's own vote for the reference.

    `votes` must be `averaged()`. A vote with no such partner is dropped; -1 marks a clip with no reference.
    """
    if not len(votes.value):
        return votes
    cells = votes.clip * votes.observer_count + votes.observer
    wanted = reference_of_clip[votes.clip] * votes.observer_count + votes.observer
    found = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    best = scale.low if scale.lower_is_better else scale.high
    value = votes.value - votes.value[found] + best
    if crush:
        above = np.maximum(value - scale.high, 0) / scale.grade  # P.910's 7·DV / (2 + DV) is for five grades
        value = np.where(above > 0, scale.high + scale.grade * 2 * above / (7 + above), value)
    return replace(votes, value=value).where(cells[found] == wanted)


def sos_parameter(scores: Scores, scale: Scale) -> float | None:
    """How much the panel disagrees (Hoßfeld's a), from the scores of raw votes."""
    known = np.isfinite(scores.std)
    room = ((scores.score - scale.low) * (scale.high - scores.score))[known]
    return finite(np.sum(room * scores.std[known] ** 2) / np.sum(room**2)) if room.any() else None
