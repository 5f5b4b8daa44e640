"""How well one metric, once mapped, predicts the scores (following ITU-T P.1401)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import special

from assessments.analysis.agreement.mappings import FORMS, Fit, fit_curve, fit_mapping
from assessments.analysis.scores.models import Z95
from assessments.analysis.study import Floats, Ints, Scores, finite, group_mean, is_constant
from assessments.methods import Scale

Interval = tuple[float, float]
MANY_CLIPS, _STEPS = 2000, 250


@dataclass(frozen=True)
class Figure:
    """A statistic and its 95 % interval."""

    value: float
    interval: Interval | None = None


@dataclass(frozen=True, eq=False)
class Agreement:
    """`clips` are the indices it rests on. The correlations of the unmapped metric keep their sign."""

    clips: Ints
    fit: Fit
    plcc: Figure
    plcc_raw: float
    srocc: Figure
    krocc: Figure
    rmse: Figure
    rmse_star: Figure | None
    outlier_ratio: Figure | None
    within_half_grade: Figure


@dataclass(frozen=True)
class LeftOut:
    """With each source predicted by a mapping fitted to the others."""

    plcc: float
    rmse: float
    within_half_grade: float


def fewest_clips(form: str) -> int:
    """Two more than the curve has parameters, and enough for a correlation to have an interval."""
    return max(5, FORMS[form].degrees + 2)


def pearson(x: Floats, y: Floats) -> float:
    """NaN if either does not vary."""
    if is_constant(x) or is_constant(y):
        return math.nan
    x, y = x - x.mean(), y - y.mean()
    return float(np.clip(np.sum(x * y) / math.sqrt(np.sum(x * x) * np.sum(y * y)), -1, 1))


def spearman(x: Floats, y: Floats) -> float:
    return pearson(tied_ranks(x), tied_ranks(y))


def tied_ranks(values: Floats) -> Floats:
    return scipy.stats.rankdata(_tied(values))


def _tied(values: Floats) -> Floats:
    """Equal means can differ in their last bit, which would rank them apart."""
    return np.round(values / float(np.abs(values).max() or 1), 13)


def fisher(r: float) -> float:
    return math.atanh(max(-1 + 1e-15, min(1 - 1e-15, r)))


def _correlation(r: float, variance: float) -> Figure:
    half = Z95 * math.sqrt(variance)
    return Figure(r, (math.tanh(fisher(r) - half), math.tanh(fisher(r) + half)))


def _root_mean_square(errors: Floats, freedom: int) -> Figure:
    value = math.sqrt(float(np.sum(errors**2)) / freedom)
    low, high = (value * math.sqrt(freedom / special.chdtri(freedom, tail)) for tail in (0.025, 0.975))
    return Figure(value, (low, high))


def _share(hits: int, count: int) -> Figure:
    """With Wilson's interval, which stays within 0 and 1."""
    middle = (hits + Z95**2 / 2) / (count + Z95**2)
    half = Z95 * math.sqrt(hits * (count - hits) / count + Z95**2 / 4) / (count + Z95**2)
    return Figure(hits / count, (max(0.0, middle - half), min(1.0, middle + half)))


def agree(values: Floats, scores: Scores, clips: Ints, form: str, scale: Scale, held: Fit | None = None) -> Agreement:
    """Needs `fewest_clips` clips, over which both the metric and the scores vary. A `held` mapping is not fitted."""
    x, y, ci95, count = values[clips], scores.score[clips], scores.ci95[clips], len(clips)
    fit = replace(held, freedom=count - FORMS[form].degrees) if held else fit_mapping(form, x, y, scale)
    errors = np.abs(y - fit(x))
    has_intervals = bool(np.isfinite(ci95).all())
    return Agreement(
        clips,
        fit,
        plcc=_correlation(finite(pearson(fit(x), y)) or 0.0, 1 / (count - 3)),
        plcc_raw=pearson(x, y),
        # The variances of the rank correlations are Fieller, Hartley and Pearson's.
        srocc=_correlation(spearman(x, y), 1.06 / (count - 3)),
        krocc=_correlation(float(scipy.stats.kendalltau(_tied(x), _tied(y)).statistic), 0.437 / (count - 4)),
        rmse=_root_mean_square(errors, fit.freedom),
        rmse_star=_root_mean_square(np.maximum(0, errors - ci95), fit.freedom) if has_intervals else None,
        outlier_ratio=_share(int(np.sum(errors > ci95)), count) if has_intervals else None,
        within_half_grade=_share(int(np.sum(errors <= scale.grade / 2)), count),
    )


def leave_sources_out(x: Floats, y: Floats, source: Ints, form: str, scale: Scale) -> LeftOut | None:
    """None where some source's absence leaves too little to fit. Nothing was fitted to e, so RMSE divides by N.

    A curve can run far off the scale beyond the clips it was fitted on, so predictions are held within it.
    """
    predicted = np.empty_like(y)
    for each in np.unique(source):
        out = source == each
        if np.sum(~out) < fewest_clips(form) or is_constant(x[~out]):
            return None
        ends = min(scale.low, y[~out].min()), max(scale.high, y[~out].max())
        predicted[out] = np.clip(fit_curve(form, *_condensed(x[~out], y[~out]), scale)(x[out]), *ends)
    errors = np.abs(y - predicted)
    plcc = finite(pearson(predicted, y))
    if plcc is None:
        return None
    return LeftOut(plcc, math.sqrt(float(np.mean(errors**2))), float(np.mean(errors <= scale.grade / 2)))


def _condensed(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Of many clips, the means of equal runs in the metric's order. They give nearly the same curve, and far sooner."""
    if len(x) <= MANY_CLIPS:
        return x, y
    order, step = np.argsort(x), np.arange(len(x)) * _STEPS // len(x)
    return group_mean(step, x[order], _STEPS), group_mean(step, y[order], _STEPS)


def noise_ceiling(scores: Scores, clips: Ints) -> float | None:
    """The PLCC that a perfect metric would reach on this panel. None if the noise is unknown or swamps the scores."""
    y = scores.score[clips]
    if len(clips) < 3 or is_constant(y):
        return None
    share = float(np.mean((scores.ci95[clips] / Z95) ** 2) / np.var(y, ddof=1))
    return math.sqrt(1 - share) if share < 1 else None
