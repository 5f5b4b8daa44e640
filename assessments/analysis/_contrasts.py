"""Conditions against each other, and against their sources, by each observer's own differences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from assessments.analysis.opinions import Opinions
from assessments.analysis.study import Floats, Study

MOST_CONDITIONS = 60


@dataclass(frozen=True)
class Contrast:
    """`first` less `second`, which is None for the source. All the intervals hold together 95 times in 100.

    `is_equivalent` is for a source alone: the loss is shown to be within the margin.
    """

    first: str
    second: str | None
    difference: float
    interval: tuple[float, float]
    observers: int
    is_equivalent: bool = False

    @property
    def is_clear(self) -> bool:
        return self.interval[0] * self.interval[1] > 0


def margin(study: Study) -> float:
    """A quarter of a grade."""
    return study.scale._grade / 4


def _by_observer(differences: Floats) -> Floats:
    """From [source, observer]."""
    counts = np.isfinite(differences).sum(axis=0)
    return np.nansum(differences, axis=0)[counts > 0] / counts[counts > 0]


def _contrast(first: str, second: str | None, values: Floats, tests: int, within: float = 0) -> Contrast:
    mean, count = float(values.mean()), len(values)
    error = float(values.std(ddof=1)) / count**0.5
    half, one_sided = (float(special.stdtrit(count - 1, 1 - level / tests)) * error for level in (0.025, 0.05))
    if error < 1e-9:  # all agreed, and the next might not: the rule of three
        half = one_sided = 4 * within * (1 - (0.05 / tests) ** (1 / count))
    return Contrast(
        first, second, mean, (mean - half, mean + half), count, second is None and abs(mean) + one_sided < within
    )


def contrasts(study: Study, opinions: Opinions, clips: Iterable[int]) -> list[Contrast]:
    """Over the sources that two conditions share. They speak of these sources, not of others."""
    votes, cells = opinions.counted, dict[str | None, dict[str, list[int]]]()
    for index in clips:
        if (clip := study.clips[index]).is_reference or clip.condition:
            cells.setdefault(None if clip.is_reference else clip.condition, {}).setdefault(clip.source, []).append(
                index
            )
    names = [each for each in cells if each is not None]
    if not 0 < len(names) <= MOST_CONDITIONS or opinions.panel < 2:
        return []
    sources = list(dict.fromkeys(source for each in cells.values() for source in each))
    tables = {name: np.full((len(sources), votes.observer_count), np.nan) for name in cells}
    for name, by_source in cells.items():
        for source, members in by_source.items():
            own = votes.where(np.isin(votes.clip, members))
            tables[name][sources.index(source)] = own.per_observer(own.value)
    # DSCQS and ACR-HR score a clip against its source already. DSIS does not show how the source itself would be rated.
    best = study.scale.low if study.scale.lower_is_better else study.scale.high
    perfect = {"random": 0.0, "hidden": best}.get(study.method.reference, tables.get(None))
    pairs = [(a, b, _by_observer(tables[a] - tables[b])) for a, b in combinations(names, 2)]
    losses = [] if perfect is None else [(name, None, _by_observer(tables[name] - perfect)) for name in names]
    found = []
    for family in ([each for each in pairs if len(each[2]) > 1], [each for each in losses if len(each[2]) > 1]):
        found += [_contrast(first, second, values, len(family), margin(study)) for first, second, values in family]
    return found
