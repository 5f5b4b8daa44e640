"""The rules for rejecting observers. Each takes `averaged()` votes and explains itself in words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from assessments.analysis.scores.models import mean_scores
from assessments.analysis.study import Floats, Votes, is_constant, ratio
from assessments.methods import Method

RULES = {
    "none": "None",
    "kurtosis": "Kurtosis (BT.500)",
    "correlation": "Correlation (BT.500)",
    "pearson": "Pearson (P.910)",
}
FEWEST_OBSERVERS = 3
_LEAST_PEARSON = 0.75


@dataclass(frozen=True)
class Screening:
    """Reasons by observer index. Those `flagged` could not be judged, and are kept.

    `nearest` is the kept observer who came closest to being rejected, and how close.
    """

    rejected: dict[int, str] = field(default_factory=dict)
    flagged: dict[int, str] = field(default_factory=dict)
    threshold: float | None = None
    note: str = ""
    nearest: tuple[int, str] | None = None


def screen(rule: str, votes: Votes, method: Method) -> Screening:
    if rule == "none":
        return Screening()
    observers = int(np.count_nonzero(votes.count_per_observer()))
    if observers < FEWEST_OBSERVERS:
        return Screening(note=f"Screening needs at least {FEWEST_OBSERVERS} observers, so nobody was screened.")
    if rule == "kurtosis":
        result = _by_kurtosis(votes)
    elif rule == "correlation":
        result = _by_correlation(votes, method.least_correlation)
    else:
        result = _by_pearson(votes)
    if len(result.rejected) == observers:
        return Screening(note="The screening rule would reject every observer, so it was not applied.")
    return result


def _by_kurtosis(votes: Votes) -> Screening:
    scores = mean_scores(votes)
    departure = votes.value - scores.score[votes.clip]
    kurtosis = ratio(votes.per_clip(departure**4), votes.per_clip(departure**2) ** 2)
    # Whole-number votes often land exactly on a limit, where rounding must not decide.
    slack = 1e-9
    is_normal = (kurtosis >= 2 - slack) & (kurtosis <= 4 + slack)
    limit = (np.where(is_normal, 2, math.sqrt(20)) * scores.std)[votes.clip]
    counts = limit > slack  # a unanimous clip counts for nobody
    above, below = (
        np.bincount(votes.observer[counts & (sign * departure >= limit - slack)], minlength=votes.observer_count)
        for sign in (1, -1)
    )
    rated, far = votes.count_per_observer(), above + below
    is_rejected = (20 * far > rated) & (10 * np.abs(above - below) < 3 * far)

    def counts_of(i: int) -> str:
        return f"{far[i]} of their {rated[i]} votes ({far[i] / rated[i]:.0%}; the limit is 5%) lay far from the panel's"

    rejected = {
        int(i): f"{counts_of(int(i))}, in both directions: {above[i]} above and {below[i]} below."
        for i in np.flatnonzero(is_rejected)
    }
    # The rule needs enough far votes on each side, so the nearest is whoever lacks the fewest.
    fewer, more = np.minimum(above, below), np.maximum(above, below)
    lacking = np.maximum(rated // 20 + 1 - far, 7 * more // 13 + 1 - fewer)
    kept = np.flatnonzero((rated > 0) & ~is_rejected)
    if not len(kept):
        return Screening(rejected)
    i = min(kept, key=lambda each: (lacking[each], -far[each]))
    how = f"{counts_of(int(i))}: {above[i]} above and {below[i]} below, where the rule asks for about as many of each."
    return Screening(rejected, nearest=(int(i), how))


def _lowest_kept(r: Floats, threshold: float) -> tuple[int, str] | None:
    if not (kept := np.flatnonzero(r >= threshold)).size:
        return None
    i = int(kept[np.argmin(r[kept])])
    return i, f"Their votes correlate {r[i]:.3f} with the panel's, and the threshold is {threshold:.3f}."


def _pearson_per_observer(votes: Votes, own: Floats, panel: Floats) -> Floats:
    """NaN for an observer with fewer than three votes, or where either side does not vary."""
    own, panel = (each - votes.per_observer(each)[votes.observer] for each in (own, panel))
    spreads = np.sqrt(votes.per_observer(own**2)), np.sqrt(votes.per_observer(panel**2))
    usable = (votes.count_per_observer() >= 3) & (np.minimum(*spreads) > 1e-9)
    return ratio(votes.per_observer(own * panel), np.where(usable, spreads[0] * spreads[1], 0))


def _panel(votes: Votes) -> Floats:
    return votes.per_clip(votes.value)[votes.clip]


def _unjudged(votes: Votes, r: Floats) -> dict[int, str]:
    flagged = {}
    for observer in np.flatnonzero(np.isnan(r) & (votes.count_per_observer() > 0)):
        own = votes.value[votes.observer == observer]
        same = len(own) >= 3 and is_constant(own)
        cause = "They gave the same vote every time" if same else "They rated too few differing clips"
        flagged[int(observer)] = f"{cause}, so they have no correlation to judge."
    return flagged


def _ranks_per_observer(votes: Votes, values: Floats) -> Floats:
    """Ranks within each observer, but for a constant that a correlation ignores."""
    level = np.unique(np.round(values, 10), return_inverse=True)[1]
    return scipy.stats.rankdata(votes.observer * len(values) + level)


def _by_correlation(votes: Votes, least: float) -> Screening:
    sides = votes.value, _panel(votes)
    ranks = (_ranks_per_observer(votes, side) for side in sides)
    r = np.minimum(_pearson_per_observer(votes, *sides), _pearson_per_observer(votes, *ranks))
    flagged = _unjudged(votes, r)
    known = r[np.isfinite(r)]
    if len(known) < 2:
        return Screening(flagged=flagged)
    threshold = min(least, float(known.mean() - known.std(ddof=1)))
    rejected = {
        int(i): f"Their votes correlate {r[i]:.3f} with the panel's, not above the threshold of {threshold:.3f}."
        for i in np.flatnonzero(r <= threshold)
    }
    return Screening(rejected, flagged, threshold, nearest=_lowest_kept(r, threshold))


def _by_pearson(votes: Votes) -> Screening:
    rejected: dict[int, str] = {}
    while True:
        r = _pearson_per_observer(votes, votes.value, _panel(votes))
        if not (r < _LEAST_PEARSON).any():
            return Screening(rejected, _unjudged(votes, r), _LEAST_PEARSON, nearest=_lowest_kept(r, _LEAST_PEARSON))
        worst = int(np.nanargmin(r))
        rejected[worst] = (
            f"Their votes correlate {r[worst]:.3f} with the panel's, below {_LEAST_PEARSON} "
            f"(round {len(rejected) + 1} of removing the worst)."
        )
        votes = votes.where(votes.observer != worst)
