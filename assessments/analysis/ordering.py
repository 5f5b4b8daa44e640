"""An order of clips and of observers that no order of a table's rows can change. Seeded draws are dealt out in it."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from assessments.analysis.study import Ints, Study

_NAMED_BY_ROW = re.compile(r"(row|vote) \d+")


def _ranks(order: Sequence[int] | Ints) -> Ints:
    return np.argsort(np.array(order, np.intp))


def _natural(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _by_name(names: Sequence[str]) -> Ints:
    return _ranks(sorted(range(len(names)), key=lambda index: _natural(names[index])))


def clip_ranks(study: Study) -> Ints:
    """Each clip's place in the order of the names."""
    return _by_name([clip.name for clip in study.clips])


def observer_ranks(study: Study) -> Ints:
    """Each observer's place in the order of the names. Those known only by a row's number go by their votes."""
    if not all(map(_NAMED_BY_ROW.fullmatch, study.observers)):
        return _by_name(study.observers)
    votes, clips = study.votes, clip_ranks(study)
    given: list[list[tuple[int, float]]] = [[] for _ in study.observers]
    rows = zip(votes.observer.tolist(), clips[votes.clip].tolist(), votes.value.tolist(), strict=True)
    for observer, clip, value in rows:
        given[observer].append((clip, value))
    return _ranks(sorted(range(len(given)), key=lambda index: sorted(given[index])))


def in_order(indices: Ints, ranks: Ints) -> Ints:
    return indices[np.argsort(ranks[indices])]
