"""How the scores of these very clips would vary if other observers rated them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from assessments.analysis.opinions import Opinions
from assessments.analysis.pairs.scaling import Scaling
from assessments.analysis.scores.models import Z95
from assessments.analysis.study import Floats, Ints, Votes


@dataclass(frozen=True, eq=False)
class Noise:
    """`kind` says what it is known from: "votes", "intervals" or "pairs". With "bound" it is only known to be no more.

    `variance` is each clip's own. `pulls` is [observer, clip]: how far each one moves each score, which keeps together
    an observer's harshness and their taste for a source or a codec.
    """

    kind: str
    freedom: float
    variance: Floats
    pulls: sparse.csc_array | None = None
    scaling: Scaling | None = None

    def gap_errors(self, clips: Ints, weights: Floats) -> Floats:
        """[a, b]: the standard error of the gap between two sums of scores, for `weights` as [clip, sum]."""
        if self.scaling:
            return np.array([self.scaling.error(clips, weights - each[:, None]) for each in weights.T])
        covariance = (weights.T * self.variance[clips]) @ weights
        if self.pulls is not None:
            among_all = np.zeros((len(self.variance), weights.shape[1]))
            among_all[clips] = weights
            by_observer = self.pulls @ among_all
            covariance += by_observer.T @ by_observer
        own = np.diag(covariance)
        return np.sqrt(np.maximum(own[:, None] + own - 2 * covariance, 0))

    def error(self, clips: Ints, weights: Floats) -> float:
        """The standard error of one sum of these clips' scores."""
        return float(self.gap_errors(clips, np.column_stack([weights, np.zeros(len(clips))]))[0, 1])


def observers_noise(opinions: Opinions, clips: Ints) -> Noise | None:
    """None unless it is known for half of the clips. The rest are then taken to be like those."""
    errors = opinions.scores.ci95 / Z95
    known = clips[np.isfinite(errors[clips])]
    if 2 * len(known) < len(clips) or not np.any(errors[known] > 0):
        return None
    if scaling := opinions.scaling:
        freedom = max(1, int(np.median(scaling.freedom[clips])))
        return Noise("pairs", freedom, np.zeros(len(errors)), scaling=scaling)
    if opinions.panel:
        return _of_votes(opinions.counted, clips)
    return Noise("intervals", math.inf, np.where(np.isfinite(errors), errors**2, np.mean(errors[known] ** 2)))


def _of_votes(votes: Votes, clips: Ints) -> Noise | None:
    """The biases stay in, whatever the model. They cancel where everyone rated every clip, and elsewhere overstate."""
    votes = votes.where(np.isin(votes.clip, clips))
    count = votes.count_per_clip()
    departures = votes.value - votes.per_clip(votes.value)[votes.clip]
    if not np.any(departures):
        return None
    pulls = departures / np.sqrt(count * np.maximum(count - 1, 1))[votes.clip]
    of_one_vote = float(departures @ departures) / (len(departures) - np.count_nonzero(count))
    table = sparse.csc_array((pulls, (votes.observer, votes.clip)), shape=(votes.observer_count, votes.clip_count))
    observers = int(np.count_nonzero(votes.count_per_observer()))
    return Noise("votes", observers - 1, np.where(count == 1, of_one_vote, 0.0), table)


def bounded_noise(rmse: float, freedom: int, clip_count: int) -> Noise:
    """No metric can predict the noise, so the least error of any metric is the most that the noise can be."""
    return Noise("bound", freedom, np.full(clip_count, rmse**2))
