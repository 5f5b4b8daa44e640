"""Whether one metric is really better than another, on the clips that they share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from assessments.analysis.agreement import claims
from assessments.analysis.agreement.accuracy import Agreement, Interval, fisher, pearson
from assessments.analysis.agreement.best import Evidence, Lead
from assessments.analysis.agreement.noise import Noise
from assessments.analysis.study import Floats, Ints, finite, ratio

FEWEST_SOURCES = 4
RESAMPLES = 2000
_SEED = 1401
_LEVEL = 0.05


@dataclass(frozen=True)
class Difference:
    """`better` has the higher PLCC on the `clips` that both cover. The p values are two-sided and Holm-corrected.

    `p_plcc` and `p_rmse` are P.1401's, which take the clips and the two metrics to be independent. `p_paired` is from a
    jackknife over sources, or over the clips if they are unrelated, and None with too few sources.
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
    pairs = list(combinations(ranked, 2))
    fitted = {name: Prediction.of(predicted[name], y, each.fit.freedom) for name, each in ranked.items()}
    trial = Trial(fitted, y, np.arange(len(y)) if source is None else source)
    return corrected(trial.differences(pairs, resample=source is not None), list(ranked))


@dataclass(frozen=True, eq=False)
class Prediction:
    """A mapped metric on some clips."""

    values: Floats
    plcc: float
    rmse: float
    freedom: int

    @classmethod
    def of(cls, values: Floats, y: Floats, freedom: int) -> Prediction:
        rmse = math.sqrt(float(np.sum((y - values) ** 2)) / freedom)
        return cls(values, finite(pearson(values, y)) or 0.0, rmse, freedom)


@dataclass(frozen=True, eq=False)
class Trial:
    """Metrics on the same clips, whose scores are `y`."""

    fitted: Mapping[str, Prediction]
    y: Floats
    source: Ints

    @cached_property
    def _left_out(self) -> dict[str, Floats]:
        """Empty with too few sources."""
        if np.count_nonzero(np.bincount(self.source)) < FEWEST_SOURCES:
            return {}
        return {
            name: claims.without_each_source(each.values, self.y, self.source) for name, each in self.fitted.items()
        }

    def _better_first(self, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
        return [(a, b) if self.fitted[a].plcc >= self.fitted[b].plcc else (b, a) for a, b in pairs]

    def _gap(self, better: str, worse: str) -> float:
        return fisher(self.fitted[better].plcc) - fisher(self.fitted[worse].plcc)

    def _over_sources(self, better: str, worse: str) -> Evidence | None:
        if not self._left_out:
            return None
        gaps = self._left_out[better] - self._left_out[worse]
        return Evidence.of(self._gap(better, worse), claims.jackknife_error(gaps), len(gaps) - 1)

    def differences(self, pairs: list[tuple[str, str]], *, resample: bool) -> list[Difference]:
        """Not yet corrected for their number."""
        fitted, count, resampled = self.fitted, len(self.y), {}
        if resample and self._left_out:
            resampled = _resampled_plcc({name: each.values for name, each in fitted.items()}, self.y, self.source)
        found = []
        for a, b in self._better_first(pairs):
            gap, paired = fitted[a].plcc - fitted[b].plcc, self._over_sources(a, b)
            p_plcc = 2 * float(special.ndtr(-self._gap(a, b) * math.sqrt((count - 3) / 2)))
            bootstrap = _middle_95(resampled[a] - resampled[b]) if resampled else None
            p_paired = 2 * paired.p if paired else None
            found.append(Difference(a, b, gap, p_plcc, _f_test(fitted[a], fitted[b]), bootstrap, count, p_paired))
        return found

    def leads(self, pairs: list[tuple[str, str]], noise: Noise, clips: Ints) -> list[Lead]:
        """With the mappings held, a gap in PLCC is a weighted sum of the scores, so its noise follows from theirs."""
        place = {name: at for at, name in enumerate(self.fitted)}
        weights = np.column_stack([claims.unit(each.values) for each in self.fitted.values()])
        errors = noise.gap_errors(clips, weights / np.linalg.norm(self.y - self.y.mean()))
        found = []
        for a, b in self._better_first(pairs):
            gap, error = self.fitted[a].plcc - self.fitted[b].plcc, float(errors[place[a], place[b]])
            found.append(Lead(a, b, Evidence.of(gap, error, noise.freedom), self._over_sources(a, b)))
        return found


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


def _f_test(first: Prediction, second: Prediction) -> float:
    small, large = sorted(max(each.rmse, 1e-12) for each in (first, second))
    return min(1.0, 2 * float(special.fdtrc(first.freedom, second.freedom, (large / small) ** 2)))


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
