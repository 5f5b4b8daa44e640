"""One panel of observers against another: how each ranks every pair of clips (NTIA TR-21-550)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from assessments.analysis.agreement.accuracy import pearson
from assessments.analysis.scores.intervals import student
from assessments.analysis.study import Flags, Floats, Ints, Study, Votes, is_constant

# Over this share of opposite rankings, the panels differ. benchmarks/calibration_of_panels.py tries these limits.
MOST_DISAGREEMENT = 0.01
# Among few clips, one or two pairs pass 1 % by chance. Two tests at 5 % disagree on at most 0.125 % of equal pairs,
# so by Markov's inequality they pass this limit in at most 5 % of comparisons.
FEW_CLIPS, MOST_DISAGREEMENT_OF_FEW = 30, 0.025
# Two votes on a few grades so often show no spread that the t test ranks equal clips.
FEWEST_VOTES = 3
_PAIRS_AT_ONCE, _ROUNDING = 250_000, 1e-9
_DENSE_SHARE = 0.05


class PanelError(ValueError):
    """The panels cannot be compared. The message says why."""


@dataclass(frozen=True, eq=False)
class Panel:
    """`votes` are those that count, one for each clip and observer. `left_out` counts the observers whose do not."""

    name: str
    study: Study
    votes: Votes
    left_out: int = 0

    @property
    def observers(self) -> int:
        return int(np.count_nonzero(self.votes.count_per_observer()))


@dataclass(frozen=True)
class Shares:
    """Of all pairs of clips. An `unconfirmed` pair is ranked by one panel alone."""

    agree_ranking: float
    agree_tie: float
    only_first: float
    only_second: float
    disagree: float

    @property
    def unconfirmed(self) -> float:
        return self.only_first + self.only_second


@dataclass(frozen=True, eq=False)
class Side:
    """One panel on the `clips` that are compared. Of the others that it rated, so many are `unmatched`."""

    panel: Panel
    clips: Ints
    unmatched: int

    @property
    def scores(self) -> Floats:
        return self.panel.votes.per_clip(self.panel.votes.value)[self.clips]

    @property
    def quality(self) -> Floats:
        return -self.scores if self.panel.study.scale.lower_is_better else self.scores

    @property
    def counts(self) -> Ints:
        return self.panel.votes.count_per_clip()[self.clips]

    @property
    def usual_votes(self) -> float:
        return float(np.median(self.counts))

    @property
    def is_complete(self) -> bool:
        """Whether the same observers rated every clip."""
        votes = self.panel.votes
        return bool(self.counts.min() == len(np.unique(votes.observer[np.isin(votes.clip, self.clips)])))


@dataclass(frozen=True, eq=False)
class PanelComparison:
    """`scant` counts the clips that both rated, and that are left out for having too few votes in either."""

    first: Side
    second: Side
    shares: Shares
    scant: int

    @property
    def clips(self) -> int:
        return len(self.first.clips)

    @property
    def limit(self) -> float:
        return MOST_DISAGREEMENT_OF_FEW if self.clips < FEW_CLIPS else MOST_DISAGREEMENT

    @property
    def differ(self) -> bool:
        return self.shares.disagree > self.limit

    @property
    def plcc(self) -> float | None:
        ours, theirs = self.first.quality, self.second.quality
        return None if is_constant(ours) or is_constant(theirs) else pearson(ours, theirs)

    @property
    def offset(self) -> float | None:
        """The second panel's mean score less the first's, if both are of one kind and on one scale."""
        ours, theirs = self.first.panel.study, self.second.panel.study
        is_alike = ours.scale == theirs.scale and ours.method.formula == theirs.method.formula
        return float(np.mean(self.second.scores - self.first.scores)) if is_alike else None


class _Tests:
    """A t test at 5 % of each pair of one panel's clips.

    Each vote's departure from its clip's mean is scaled by 1 / √(n(n − 1)). The variance of the difference of two
    means is then the squared distance between two clips' rows of departures. That is the paired test where the same
    observers rated both, and Welch's statistic where none did. The clip with fewer votes gives the degrees of freedom.
    """

    def __init__(self, side: Side) -> None:
        votes, counts = side.panel.votes, side.counts
        place = np.full(votes.clip_count, -1)
        place[side.clips] = np.arange(len(side.clips))
        votes = votes.where(place[votes.clip] >= 0)
        row, column = place[votes.clip], np.unique(votes.observer, return_inverse=True)[1]
        departure = (votes.value - side.scores[row]) / np.sqrt(counts * (counts - 1.0))[row]
        rows = sparse.csr_array((departure, (row, column)))
        self._rows = rows.toarray() if rows.nnz > _DENSE_SHARE * rows.shape[0] * rows.shape[1] else rows
        self._variance = np.bincount(row, departure**2)
        self._quality, self._critical = side.quality, student(counts - 1) ** 2
        self._least = (_ROUNDING * side.panel.study.scale.span) ** 2

    def rank(self, start: int, end: int) -> tuple[Flags, Flags]:
        """These clips against each clip before `end`: whether the pair is ranked, and whether ours is ahead."""
        shared = (self._rows[:end] @ self._rows[start:end].T).T
        if sparse.issparse(shared):
            shared = shared.toarray()
        variance = self._variance[start:end, None] + self._variance[:end] - 2 * shared
        needed = variance * np.maximum(self._critical[start:end, None], self._critical[:end])
        lead = self._quality[start:end, None] - self._quality[:end]
        return lead**2 > np.maximum(needed, self._least), lead > 0


def _shares(first: Side, second: Side) -> Shares:
    count, ours, theirs = len(first.clips), _Tests(first), _Tests(second)
    step = max(1, _PAIRS_AT_ONCE // count)
    totals = np.zeros(4, np.int64)
    for start in range(0, count, step):
        end = min(start + step, count)
        is_earlier = np.arange(end) < np.arange(start, end)[:, None]
        (by_first, first_ahead), (by_second, second_ahead) = ours.rank(start, end), theirs.rank(start, end)
        by_first, by_second = by_first & is_earlier, by_second & is_earlier
        by_both = by_first & by_second
        totals += [
            np.count_nonzero(each) for each in (by_first, by_second, by_both, by_both & (first_ahead != second_ahead))
        ]
    first_ranks, second_ranks, both, opposite = totals.tolist()
    pairs = count * (count - 1) // 2
    ties = pairs - first_ranks - second_ranks + both
    return Shares(
        *(each / pairs for each in (both - opposite, ties, first_ranks - both, second_ranks - both, opposite))
    )


def compare_panels(first: Panel, second: Panel, matches: Mapping[int, int]) -> PanelComparison:
    """`matches` gives the second study's clip for each of the first's that has one."""
    ours, theirs = np.array(list(matches.items()), np.intp).reshape(-1, 2).T
    our_counts, their_counts = first.votes.count_per_clip(), second.votes.count_per_clip()
    fewer = np.minimum(our_counts[ours], their_counts[theirs])
    common, tested = int(np.count_nonzero(fewer)), fewer >= FEWEST_VOTES
    if common < 2:
        raise PanelError(f"{first.name} and {second.name} have rated fewer than two clips in common.")
    if tested.sum() < 2:
        raise PanelError(
            f"Fewer than two clips have {FEWEST_VOTES} votes each from {first.name} and from {second.name}. With fewer "
            "votes, panels that are alike often seem to differ."
        )
    sides = (
        Side(first, ours[tested], int(np.count_nonzero(our_counts)) - common),
        Side(second, theirs[tested], int(np.count_nonzero(their_counts)) - common),
    )
    return PanelComparison(*sides, _shares(*sides), common - int(tested.sum()))
