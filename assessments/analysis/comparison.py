"""Whether one metric is really better than another, on the clips that they share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from assessments.analysis.agreement import Agreement, Interval, fisher
from assessments.analysis.study import Floats, Ints, ratio

FEWEST_SOURCES = 4
RESAMPLES = 2000
_SEED = 1401
_LEVEL = 0.05


@dataclass(frozen=True)
class Difference:
    """`better` has the higher PLCC. The p values are two-sided and Holm-corrected over all pairs.

    `bootstrap` is the 95 % interval of the PLCC difference when whole sources are resampled.
    """

    better: str
    worse: str
    plcc_gap: float
    p_plcc: float
    p_rmse: float
    bootstrap: Interval | None

    @property
    def plcc_differs(self) -> bool:
        return self.p_plcc < _LEVEL

    @property
    def rmse_differs(self) -> bool:
        return self.p_rmse < _LEVEL

    @property
    def is_clear(self) -> bool:
        """Clips of one source are not independent, so the bootstrap, where there is one, must agree."""
        return self.plcc_differs and (self.bootstrap is None or self.bootstrap[0] > 0)


def holm(p: Floats) -> Floats:
    order = np.argsort(p, kind="stable")
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def compare(
    ranked: Mapping[str, Agreement], predicted: Mapping[str, Floats], y: Floats, source: Ints | None
) -> list[Difference]:
    """Every pair of `ranked`, which is best first and rests on the same clips throughout."""
    pairs = list(combinations(ranked, 2))
    if not pairs:
        return []
    z = [(fisher(ranked[a].plcc.value) - fisher(ranked[b].plcc.value)) * math.sqrt((len(y) - 3) / 2) for a, b in pairs]
    p_plcc = holm(2 * special.ndtr(-np.abs(z)))
    p_rmse = holm(np.array([_f_test(ranked[a], ranked[b]) for a, b in pairs]))
    resampled = None
    if source is not None and len(np.unique(source)) >= FEWEST_SOURCES:
        resampled = _resampled_plcc(predicted, y, source)
    return [
        Difference(
            a,
            b,
            ranked[a].plcc.value - ranked[b].plcc.value,
            float(p_plcc[index]),
            float(p_rmse[index]),
            _middle_95(resampled[a] - resampled[b]) if resampled else None,
        )
        for index, (a, b) in enumerate(pairs)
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
