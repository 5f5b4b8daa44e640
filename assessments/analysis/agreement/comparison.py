"""Whether one metric is really better than another, on the clips that they share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import special

from assessments.analysis.agreement import claims
from assessments.analysis.agreement.accuracy import Agreement, Interval, fisher
from assessments.analysis.study import Floats, Ints, ratio

FEWEST_SOURCES = 4
RESAMPLES = 2000
_SEED = 1401
_LEVEL = 0.05


@dataclass(frozen=True)
class Difference:
    """`better` has the higher PLCC on the `clips` that both cover. The p values are two-sided and Holm-corrected.

    `p_plcc` and `p_rmse` are P.1401's, which take the clips and the two metrics to be independent. `p_paired` is from a
    jackknife over sources, and None with too few of them.
    `bootstrap` is the 95 % interval of the PLCC difference when whole sources are resampled.
    """

    better: str
    worse: str
    plcc_gap: float
    p_plcc: float
    p_rmse: float
    bootstrap: Interval | None
    clips: int | None = None
    p_paired: float | None = None

    @property
    def plcc_differs(self) -> bool:
        return self.p_plcc < _LEVEL

    @property
    def rmse_differs(self) -> bool:
        return self.p_rmse < _LEVEL

    @property
    def is_clear(self) -> bool:
        return self.p_paired is not None and self.p_paired < _LEVEL


def holm(p: Floats) -> Floats:
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def compare(
    ranked: Mapping[str, Agreement], predicted: Mapping[str, Floats], y: Floats, source: Ints | None
) -> list[Difference]:
    """Every pair of `ranked`, which is best first and rests on the same clips throughout."""
    return corrected(uncorrected(list(combinations(ranked, 2)), ranked, predicted, y, source), list(ranked))


def uncorrected(
    pairs: list[tuple[str, str]],
    fitted: Mapping[str, Agreement],
    predicted: Mapping[str, Floats],
    y: Floats,
    source: Ints | None,
) -> list[Difference]:
    z = {name: fisher(each.plcc.value) for name, each in fitted.items()}
    resampled, left = {}, {}
    if source is not None and len(np.unique(source)) >= FEWEST_SOURCES:
        resampled = _resampled_plcc(predicted, y, source)
        left = {name: claims.without_each_source(each, y, source) for name, each in predicted.items()}
    return [
        Difference(
            a,
            b,
            fitted[a].plcc.value - fitted[b].plcc.value,
            2 * float(special.ndtr((z[b] - z[a]) * math.sqrt((len(y) - 3) / 2))),
            _f_test(fitted[a], fitted[b]),
            _middle_95(resampled[a] - resampled[b]) if resampled else None,
            len(y),
            claims.paired_p(z[a] - z[b], left[a], left[b]) if left else None,
        )
        for a, b in (pair if z[pair[0]] >= z[pair[1]] else pair[::-1] for pair in pairs)
    ]


def corrected(found: list[Difference], order: list[str]) -> list[Difference]:
    """Holm's correction. But "the first beats all" is one claim, which needs none (an intersection-union test)."""
    alone = {place: each.p_paired for place, each in enumerate(found) if each.p_paired is not None}
    paired = dict(zip(alone, holm(np.array(list(alone.values()), float)).tolist(), strict=True))
    leads = [place for place in alone if found[place].better == order[0]]
    if leads and len(leads) == len(order) - 1:
        closest = max(alone[place] for place in leads)
        paired |= {place: min(paired[place], closest) for place in leads}
    p_plcc, p_rmse = (holm(np.array([getattr(each, key) for each in found], float)) for key in ("p_plcc", "p_rmse"))
    return [
        replace(each, p_plcc=float(p_plcc[place]), p_rmse=float(p_rmse[place]), p_paired=paired.get(place))
        for place, each in enumerate(found)
    ]


def _f_test(first: Agreement, second: Agreement) -> float:
    small, large = sorted(max(each.rmse.value, 1e-12) for each in (first, second))
    return min(1.0, 2 * float(special.fdtrc(first.fit.freedom, second.fit.freedom, (large / small) ** 2)))


def _resampled_plcc(predicted: Mapping[str, Floats], y: Floats, source: Ints) -> dict[str, Floats]:
    """Each metric's PLCC, with its mapping held, over the same draws of sources."""
    group = np.unique(source, return_inverse=True)[1]
    count = int(group.max()) + 1
    draws = np.random.default_rng(_SEED).multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(float)
    clips = draws @ np.bincount(group)

    def mean(values: Floats) -> Floats:
        return draws @ np.bincount(group, values) / clips

    mean_y = mean(y)
    variance_y = mean(y * y) - mean_y**2
    result = {}
    for name, x in predicted.items():
        mean_x = mean(x)
        spread = np.sqrt(np.maximum((mean(x * x) - mean_x**2) * variance_y, 0))
        result[name] = ratio(mean(x * y) - mean_x * mean_y, np.where(spread > 1e-9, spread, 0))
    return result


def _middle_95(values: Floats) -> Interval | None:
    values = values[np.isfinite(values)]
    if len(values) < RESAMPLES // 2:
        return None
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)
