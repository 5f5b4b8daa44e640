"""Active sampling: the pair of one source's clips whose vote would tell most.

As in ASAP (Mikhailiuk and others, 2020), the votes so far give a Gaussian posterior. But the gain is the fall in the
scores' summed variance, not in their entropy. That is the error which is reported, and it falls faster so.
"""

from __future__ import annotations

import numpy as np

from assessments.analysis.pairs import thurstone
from assessments.analysis.study import Floats

_LEAST_SPREAD, _MOST_SPREAD = 0.5, 6.0  # of the prior, in JOD
_JITTER = 0.02  # so that equals, and observers who ask at the same instant, do not all get the first pair


def _posterior(wins: Floats) -> tuple[Floats, Floats]:
    """Its mode and precision. The prior's width is learnt with the scores, as sources differ tenfold in their range."""
    size = len(wins)
    mode, variance = np.zeros(size), 1.0
    for _ in range(15):
        pulls = wins * thurstone.slopes(mode)
        precision = thurstone.laplacian((wins + wins.T) * thurstone.information(mode[:, None] - mode))
        precision += np.eye(size) / variance
        spread = np.linalg.inv(precision)
        step = spread @ ((pulls - pulls.T).sum(axis=1) - mode / variance)
        mode += step / max(1, np.abs(step).max())
        learnt = (mode @ mode + np.trace(spread) - spread.sum() / size) / (size - 1)
        variance = float(np.clip(learnt, _LEAST_SPREAD**2, _MOST_SPREAD**2))
        if np.abs(step).max() < 0.01:
            break
    return mode, precision


def next_pair(wins: Floats, waiting: Floats, seen: Floats, rng: np.random.Generator) -> tuple[int, int]:
    """In the order of showing. `waiting` counts the pairs that others are looking at, and `seen` this observer's.

    A vote that is on its way will narrow the posterior whichever way it falls, so it is allowed for already.
    The first pairs make a tree that links all the clips. Nobody gets a pair again before they have had the others.
    """
    mode, precision = _posterior(wins)

    def expected(precision: Floats) -> tuple[Floats, Floats]:
        spread = np.linalg.inv(precision).astype(float)
        damping = thurstone.SIGMA / np.sqrt(thurstone.SIGMA**2 + thurstone.gap_variances(spread))
        return spread, thurstone.information((mode[:, None] - mode) * damping) * damping

    spread, told = expected(precision + thurstone.laplacian((waiting + waiting.T) * expected(precision)[1]))
    gain = told * thurstone.gap_variances(spread @ spread) / (1 + told * thurstone.gap_variances(spread))
    first, second = np.triu_indices(len(wins), 1)
    part = thurstone.parts(wins + waiting)
    repeats = (seen + seen.T)[first, second] - (part[first] != part[second]) * (seen.sum() + 1)
    best = np.argmax(
        np.where(repeats == repeats.min(), gain[first, second] * rng.uniform(1, 1 + _JITTER, len(first)), -1)
    )
    pair = int(first[best]), int(second[best])
    return pair if rng.random() < 0.5 else (pair[1], pair[0])
