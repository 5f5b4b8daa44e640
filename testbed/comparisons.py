"""Simulated pair comparisons, whose true scale is known."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from assessments.analysis.pairs import scaling
from assessments.analysis.pairs.sampling import next_pair
from assessments.analysis.pairs.thurstone import SIGMA
from assessments.analysis.study import Choices, ClipFacts, Floats, Study
from assessments.methods import METHODS

_PAIRS, _AT_ONCE = METHODS["pairs"], 10
_TASTE = 0.4  # how far, in JOD, an observer's own value for a clip lies from the panel's
Row = tuple[int, int, int, float]


def _choice(own: Floats, first: int, second: int, rng: Generator) -> float:
    """With the noise that leaves the panel's preferences as Thurstone's model has them."""
    return float(rng.normal(own[first] - own[second], np.sqrt(SIGMA**2 - 2 * _TASTE**2)) > 0)


def study_of(rows: Sequence[Row], clips: int, sources: int = 1) -> Study:
    choices, observers = Choices.from_rows(rows), 1 + max(row[2] for row in rows)
    facts = tuple(ClipFacts(f"{s}/{c}", str(s), str(c), c == 0) for s in range(sources) for c in range(clips))
    votes = choices.as_votes(len(facts), observers)
    return Study(_PAIRS, _PAIRS.scale, facts, tuple(map(str, range(observers))), votes, choices=choices)


def complete(truth: Floats, observers: int, rng: Generator, guessers: int = 0) -> Study:
    """`truth` is [source, clip]. An observer's taste for a condition holds over the sources."""
    rows, (sources, clips) = [], truth.shape
    for who in range(observers):
        own = ((truth + rng.normal(0, _TASTE, clips)) * (who >= guessers)).ravel()
        pairs = [(s * clips + a, s * clips + b) for s in range(sources) for a in range(clips) for b in range(a)]
        rows += [(a, b, who, _choice(own, a, b, rng)) for a, b in pairs]
    return study_of(rows, clips, sources)


def sampled(truth: Floats, votes: int, rng: Generator, is_active: bool) -> list[Row]:
    """Ten observers at a time give 29 votes each. As on the site, each holds two pairs that have no vote yet."""
    size, rows = len(truth), list[Row]()
    wins, waiting, queue = np.zeros((size, size)), np.zeros((size, size)), deque[tuple[int, int, int]]()
    people: dict[int, tuple[Floats, Floats]] = {}
    for turn in range(votes + 2 * _AT_ONCE):
        who = turn // (_AT_ONCE * (size - 1)) * _AT_ONCE + turn % _AT_ONCE
        if who not in people:
            people[who] = truth + rng.normal(0, _TASTE, size), np.zeros((size, size))
        seen = people[who][1]
        first, second = next_pair(wins, waiting, seen, rng) if is_active else rng.choice(size, 2, replace=False)
        seen[first, second] += 1
        waiting[first, second] += 1
        queue.append((first, second, who))
        if len(queue) > 2 * _AT_ONCE:
            first, second, who = queue.popleft()
            rows.append((first, second, who, won := _choice(people[who][0], first, second, rng)))
            waiting[first, second] -= 1
            wins[(first, second) if won else (second, first)] += 1
    return rows


def squared_error(rows: Sequence[Row], truth: Floats, model: str) -> float:
    study = study_of(rows, len(truth))
    assert study.choices
    return float(np.nanvar(scaling.scale_study(study, study.choices, model).score - truth))
