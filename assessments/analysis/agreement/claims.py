"""The tests behind the verdict. `python -m benchmarks calibration` shows how often each is wrong."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy import special

from assessments.analysis.agreement.accuracy import Interval, fisher, pearson, tied_ranks
from assessments.analysis.scores.intervals import student
from assessments.analysis.study import Floats, Ints, finite

_SHUFFLES, _SEED = 1999, 1401


def _shuffles(source: Ints, count: int, rng: np.random.Generator) -> Ints:
    """[shuffle, clip]: orders that mix each source's clips, and swap whole sources of one size."""
    members = defaultdict(list)
    for each in np.unique(source):
        clips = np.flatnonzero(source == each)
        members[len(clips)].append(clips)
    orders = np.empty((count, len(source)), np.intp)
    for blocks in map(np.array, members.values()):
        swapped = blocks[np.argsort(rng.random((count, len(blocks))), axis=1)]
        orders[:, blocks.ravel()] = rng.permuted(swapped, axis=2).reshape(count, -1)
    return orders


def _unit_ranks(values: Floats) -> Floats:
    centred = tied_ranks(values) - (len(values) + 1) / 2
    return centred / (np.linalg.norm(centred) or 1)


def chance(metrics: Mapping[str, Floats], y: Floats, source: Ints, among: int) -> dict[str, float]:
    """For each, how likely it is that any of `among` useless metrics would follow the scores as closely.

    A fitted PLCC is high even for noise, but a monotonic mapping keeps ranks, so the test is on Spearman's correlation.
    It is Westfall and Young's permutation test of the greatest, with Bonferroni's share for metrics on other clips.
    """
    weight, rng = among / len(metrics), np.random.default_rng(_SEED)
    x, ranks = np.column_stack([_unit_ranks(each) for each in metrics.values()]), _unit_ranks(y)
    count, step = max(_SHUFFLES, round(100 * weight)), max(1, 10**6 // len(y))
    greatest = np.concatenate(
        [
            np.abs(ranks[_shuffles(source, min(step, count - done), rng)] @ x).max(axis=1)
            for done in range(0, count, step)
        ]
    )
    passed = (greatest[:, None] >= np.abs(ranks @ x) - 1e-12).sum(axis=0)
    return dict(zip(metrics, np.minimum(1, weight * (1 + passed) / (1 + count)).tolist(), strict=True))


def without_each_source(predicted: Floats, y: Floats, source: Ints) -> Floats:
    """Fisher's z of the PLCC with each source left out in turn, and the mapping held."""
    group = np.unique(source, return_inverse=True)[1]
    x, y = predicted - predicted.mean(), y - y.mean()
    count, sum_x, sum_y, xx, yy, xy = (
        each.sum() - np.bincount(group, each) for each in (np.ones(len(y)), x, y, x * x, y * y, x * y)
    )
    spread = np.sqrt(np.maximum((count * xx - sum_x**2) * (count * yy - sum_y**2), 0))
    r = np.divide(count * xy - sum_x * sum_y, spread, out=np.zeros(len(spread)), where=spread > 1e-9)
    return np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12))


def _jackknife_error(values: Floats) -> float:
    return math.sqrt((len(values) - 1) * float(values.var()))


def plcc_interval(predicted: Floats, y: Floats, source: Ints | None, degrees: int) -> Interval:
    """Of the PLCC on other sources like these. With none known, or only one, clips are taken to be independent.

    The jackknife alone is too short whenever a few sources happen to agree, so the half-width is at least what the
    errors' variance between and within sources implies. The lower end also gives back what the fit took from them.
    """
    count, errors, z = len(y), y - predicted, fisher(finite(pearson(predicted, y)) or 0.0)
    group = np.unique(source, return_inverse=True)[1] if source is not None else np.zeros(count, np.intp)
    sources = int(group.max()) + 1
    half = 0.0
    if sources > 1:
        half = float(student(sources - 1)) * _jackknife_error(without_each_source(predicted, y, group))
    unfitted, freedom = float(errors @ errors) * (count - 1) / (count - degrees), float(count - degrees)
    if 1 < sources <= count - degrees and unfitted > 0:
        between = float(np.sum(np.bincount(group, errors) ** 2 / np.bincount(group)))
        within = max(0.0, float(errors @ errors) - between) * (count - sources) / (count - sources - degrees + 1)
        between *= sources / (sources - 1)
        unfitted = between + within
        freedom = unfitted**2 / (between**2 / (sources - 1) + within**2 / (count - sources))  # Satterthwaite's
    half = max(half, float(student(freedom)) * math.sqrt(0.5 / freedom + 0.5 / (count - 3)))
    lowest = fisher(math.sqrt(max(0.0, 1 - unfitted / (count * float(y.var())))))
    return max(0.0, math.tanh(min(z, lowest) - half)), math.tanh(z + half)


def paired_p(gap: float, first: Floats, second: Floats) -> float:
    """Two-sided, for a gap in Fisher's z between two metrics, from each one's `without_each_source`."""
    error = _jackknife_error(first - second)
    if abs(gap) < 1e-6:  # two forms of one metric, which only the fits' rounding tells apart
        return 1.0
    return 2 * float(special.stdtr(len(first) - 1, -abs(gap) / error)) if error else 0.0
