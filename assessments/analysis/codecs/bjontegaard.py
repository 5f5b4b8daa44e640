"""Bjøntegaard's differences between two curves of quality against rate, by PCHIP as JCT-VC does it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from assessments.analysis.study import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Both rise. `rate` is a logarithm to base 10, and `quality` is signed so that more is better."""

    rate: Floats
    quality: Floats


def _upper_hull(kbps: Floats, quality: Floats) -> list[int]:
    kept: list[int] = []
    for place in np.lexsort((-quality, kbps)):
        if kept and quality[place] <= quality[kept[-1]]:
            continue
        while len(kept) > 1:
            first, last = kept[-2:]
            if (quality[last] - quality[first]) * (kbps[place] - kbps[first]) >= (quality[place] - quality[first]) * (
                kbps[last] - kbps[first]
            ):
                break
            kept.pop()
        kept.append(int(place))
    return kept


def curve(kbps: Floats, quality: Floats, is_hull: bool = False) -> Curve:
    """Points at one rate are averaged. So are neighbours that fall where they should rise."""
    if is_hull:
        kept = _upper_hull(kbps, quality)
        return Curve(np.log10(kbps[kept]), quality[kept])
    rates, place, counts = np.unique(np.log10(kbps), return_inverse=True, return_counts=True)
    fit = isotonic_regression(np.bincount(place, quality) / counts, weights=counts)
    starts = fit.blocks[:-1]
    return Curve(np.add.reduceat(rates * counts, starts) / fit.weights, fit.x[starts])


def shared(first: Floats, second: Floats) -> tuple[float, float, float]:
    """The ends of the range that both span, and its share of the range that either does."""
    low, high = max(first[0], second[0]), min(first[-1], second[-1])
    whole = max(first[-1], second[-1]) - min(first[0], second[0])
    return float(low), float(high), float(max(0, high - low) / whole) if whole else 0.0


def _mean_gap(anchor: tuple[Floats, Floats], test: tuple[Floats, Floats]) -> float:
    low, high, overlap = shared(anchor[0], test[0])
    if not overlap:
        return np.nan
    return float(PchipInterpolator(*test).integrate(low, high) - PchipInterpolator(*anchor).integrate(low, high)) / (
        high - low
    )


def rate_gap(anchor: Curve, test: Curve) -> float:
    """At equal quality, in the logarithm. NaN if they share none."""
    return _mean_gap((anchor.quality, anchor.rate), (test.quality, test.rate))


def quality_gap(anchor: Curve, test: Curve) -> float:
    return _mean_gap((anchor.rate, anchor.quality), (test.rate, test.quality))


def percent(gap: float) -> float:
    return 100 * (10**gap - 1)
