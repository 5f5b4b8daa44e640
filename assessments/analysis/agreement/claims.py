"""The tests behind the verdict. `python -m benchmarks calibration` shows how often each is wrong."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from assessments.analysis.agreement.accuracy import Interval, fisher, pearson, tied_ranks
from assessments.analysis.agreement.noise import Noise
from assessments.analysis.scores.intervals import student
from assessments.analysis.study import Floats, Ints, finite

_SHUFFLES, _SEED = 1999, 1401


def _blocks(source: Ints) -> list[Ints]:
    """For each size of source, [source, its clips]."""
    members = defaultdict(list)
    for each in np.unique(source):
        clips = np.flatnonzero(source == each)
        members[len(clips)].append(clips)
    return [np.array(each) for each in members.values()]


def _shuffles(by_size: list[Ints], count: int, rng: np.random.Generator) -> Ints:
    """[shuffle, clip]: orders that mix each source's clips, and swap whole sources of one size."""
    orders = np.empty((count, sum(blocks.size for blocks in by_size)), np.intp)
    for blocks in by_size:
        swapped = blocks[np.argsort(rng.random((count, len(blocks))), axis=1)]
        orders[:, blocks.ravel()] = rng.permuted(swapped, axis=2).reshape(count, -1)
    return orders


def unit(values: Floats) -> Floats:
    """Centred and of length 1, so that the product of two is their correlation."""
    centred = values - values.mean()
    return centred / (np.linalg.norm(centred) or 1)


def chance(metrics: Mapping[str, Floats], y: Floats, source: Ints) -> dict[str, float]:
    """For each, how likely it is that any of so many useless metrics would follow the scores as closely.

    A fitted PLCC is high even for noise, but a monotonic mapping keeps ranks, so the test is on Spearman's correlation.
    It is Westfall and Young's permutation test of the greatest. A metric is NaN on the clips that it lacks, and its
    correlation is scaled to the spread that it would have on all of them.
    """
    x, found = np.zeros((len(y), len(metrics))), np.zeros(len(metrics))
    for place, values in enumerate(metrics.values()):
        own = np.flatnonzero(np.isfinite(values))
        x[own, place] = unit(tied_ranks(values[own]))
        found[place] = abs(x[own, place] @ unit(tied_ranks(y[own]))) * math.sqrt((len(own) - 1) / (len(y) - 1))
    ranks, blocks, rng = unit(tied_ranks(y)), _blocks(source), np.random.default_rng(_SEED)
    step = max(1, 10**6 // len(y))
    greatest = np.concatenate(
        [
            np.abs(ranks[_shuffles(blocks, min(step, _SHUFFLES - done), rng)] @ x).max(axis=1)
            for done in range(0, _SHUFFLES, step)
        ]
    )
    passed = (greatest[:, None] >= found - 1e-12).sum(axis=0)
    return dict(zip(metrics, ((1 + passed) / (1 + _SHUFFLES)).tolist(), strict=True))


def without_each_source(predicted: Floats, y: Floats, source: Ints) -> Floats:
    """Fisher's z of the PLCC with each source left out in turn, and the mapping held."""
    sizes = np.bincount(source)
    x, y, is_present = predicted - predicted.mean(), y - y.mean(), sizes > 0
    count = len(y) - sizes[is_present]
    sum_x, sum_y, xx, yy, xy = (
        each.sum() - np.bincount(source, each)[is_present] for each in (x, y, x * x, y * y, x * y)
    )
    spread = np.sqrt(np.maximum((count * xx - sum_x**2) * (count * yy - sum_y**2), 0))
    r = np.divide(count * xy - sum_x * sum_y, spread, out=np.zeros(len(spread)), where=spread > 1e-9)
    return np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12))


def jackknife_error(values: Floats) -> float:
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
        half = float(student(sources - 1)) * jackknife_error(without_each_source(predicted, y, group))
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


def plcc_interval_here(predicted: Floats, y: Floats, noise: Noise, clips: Ints) -> Interval:
    """Of the PLCC that panels like this one would give on these very clips. By the delta method, on Fisher's z."""
    r = finite(pearson(predicted, y)) or 0.0
    slopes = (unit(predicted) - r * unit(y)) / np.linalg.norm(y - y.mean())
    half = float(student(noise.freedom)) * noise.error(clips, slopes) / max(1 - r * r, 1e-12)
    return max(0.0, math.tanh(fisher(r) - half)), math.tanh(fisher(r) + half)
