"""Simulated contests of two codecs, whose true saving is known."""

from __future__ import annotations

import numpy as np
from scipy.stats import norm

from assessments.analysis.codecs import bjontegaard as bd
from assessments.analysis.study import ClipFacts, Floats, MetricValues, Study, Votes
from assessments.methods import METHODS

ACR, GRADES, _RATES = METHODS["acr"], np.arange(1.5, 5), np.array([500.0, 1000, 2000, 4000])
_SAVING, _BETWEEN_SOURCES = np.log10(0.7), 0.05
BIAS, _LEANING, NOISE = 0.3, 0.1, 0.6


def study_of(clips: list[ClipFacts], votes: Floats, metrics: tuple[MetricValues, ...] = ()) -> Study:
    clip, observer = np.indices(votes.shape).reshape(2, -1)
    given = Votes(clip, observer, votes.ravel(), *votes.shape)
    return Study(ACR, ACR.scale, tuple(clips), tuple(map(str, range(votes.shape[1]))), given, metrics)


def graded(felt: Floats) -> Floats:
    return 1 + np.searchsorted(GRADES, felt).astype(float)


def contest(rng: np.random.Generator, sources: int, observers: int) -> tuple[Study, list[float]]:
    """Codec B saves about 30 %, and each observer leans to one codec. Also gives each source's true BD-rate."""
    savings, ease = rng.normal(_SAVING, _BETWEEN_SOURCES, sources), rng.normal(0, 0.2, sources)
    gains = np.stack([0 * savings, -savings], 1)[..., None]
    felt = 2.8 + ease[:, None, None] + 2.7 * (np.log10(_RATES / 1400) + gains)
    leaning = np.array([0, 1])[:, None, None] * rng.normal(0, _LEANING, observers)
    votes = graded(rng.normal(felt[..., None] + rng.normal(0, BIAS, observers) + leaning, NOISE))
    spreads = np.sqrt(BIAS**2 + NOISE**2 + np.array([0, _LEANING**2]))[:, None, None]
    true = 1 + norm.sf((GRADES - felt[..., None]) / spreads).sum(axis=-1)
    rates = [bd.percent(bd.rate_gap(*(bd.curve(_RATES, each) for each in source))) for source in true]
    clips = [
        ClipFacts(f"s{s}{c}{r}", f"s{s}", f"{c} {r}", codec=c, kbps=r)
        for s in range(sources)
        for c in "AB"
        for r in _RATES
    ]
    fair = MetricValues("fair", "fair", (felt + rng.normal(0, 0.05, felt.shape)).ravel(), higher_is_better=True)
    return study_of(clips, votes.reshape(-1, observers), (fair,)), rates
