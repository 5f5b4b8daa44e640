"""Conditions against each other, and against their sources, by each observer's own differences."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from assessments.analysis.opinions import Opinions
from assessments.analysis.pairs.scaling import Scaling
from assessments.analysis.study import Floats, Study

MOST_CONDITIONS = 60
Cell = dict[str, list[int]]  # a condition's clips, by source
Gap = tuple[float, float, int]  # a difference, its standard error, and the observers behind it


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
    return study.scale.grade / 4


def _by_observer(differences: Floats) -> Floats:
    """From [source, observer]."""
    counts = np.isfinite(differences).sum(axis=0)
    return np.nansum(differences, axis=0)[counts > 0] / counts[counts > 0]


def _of_differences(values: Floats) -> Gap | None:
    count = len(values)
    return (float(values.mean()), float(values.std(ddof=1)) / count**0.5, count) if count > 1 else None


def _of_scaled(scaling: Scaling, first: Cell, second: Cell) -> Gap | None:
    """Only within each part, since parts share no scale."""
    sides = [np.concatenate([[], *each.values()]).astype(np.intp) for each in (first, second)]
    shared = np.setdiff1d(np.intersect1d(scaling.part_of[sides[0]], scaling.part_of[sides[1]]), [-1])
    sides = [each[np.isin(scaling.part_of[each], shared)] for each in sides]
    if not len(shared) or (count := max(scaling.parts[each].observers for each in shared)) < 2:
        return None
    shares = [1 / np.bincount(scaling.part_of[each])[scaling.part_of[each]] / len(shared) for each in sides]
    clips, weights = np.r_[sides[0], sides[1]], np.r_[shares[0], -shares[1]]
    return float(scaling.score[clips] @ weights), float(scaling.error(clips, weights[:, None])[0]), count


def _contrast(first: str, second: str | None, gap: Gap, tests: int, within: float = 0) -> Contrast:
    mean, error, count = gap
    half, one_sided = (float(special.stdtrit(count - 1, 1 - level / tests)) * error for level in (0.025, 0.05))
    if error < 1e-9:  # all agreed, and the next might not: the rule of three
        half = one_sided = 4 * within * (1 - (0.05 / tests) ** (1 / count))
    return Contrast(
        first, second, mean, (mean - half, mean + half), count, second is None and abs(mean) + one_sided < within
    )


def contrasts(study: Study, opinions: Opinions, clips: Iterable[int]) -> list[Contrast]:
    """Over the sources that two conditions share. They speak of these sources, not of others."""
    cells: dict[str | None, Cell] = {}
    for index in clips:
        if (clip := study.clips[index]).is_reference or clip.condition:
            cells.setdefault(None if clip.is_reference else clip.condition, {}).setdefault(clip.source, []).append(
                index
            )
    names = [each for each in cells if each is not None]
    if not 0 < len(names) <= MOST_CONDITIONS or opinions.panel < 2:
        return []
    wanted: list[list[tuple[str, str | None]]] = [list(combinations(names, 2)), [(name, None) for name in names]]
    gap, found = _gaps(study, opinions, cells), []
    for pairs in wanted:
        family = [(first, second, each) for first, second in pairs if (each := gap(first, second))]
        found += [_contrast(first, second, each, len(family), margin(study)) for first, second, each in family]
    return found


def _gaps(study: Study, opinions: Opinions, cells: dict[str | None, Cell]) -> Callable[[str, str | None], Gap | None]:
    if scaling := opinions.scaling:
        return lambda first, second: _of_scaled(scaling, cells[first], cells.get(second, {}))
    votes = opinions.counted
    sources = list(dict.fromkeys(source for each in cells.values() for source in each))
    tables = {name: np.full((len(sources), votes.observer_count), np.nan) for name in cells}
    for name, by_source in cells.items():
        for source, members in by_source.items():
            own = votes.where(np.isin(votes.clip, members))
            tables[name][sources.index(source)] = own.per_observer(own.value)
    # DSCQS and ACR-HR score a clip against its source already. DSIS does not show how the source itself would be rated.
    best = study.scale.low if study.scale.lower_is_better else study.scale.high
    perfect = {"random": 0.0, "hidden": best}.get(study.method.reference, tables.get(None))

    def gap(first: str, second: str | None) -> Gap | None:
        other = perfect if second is None else tables[second]
        return None if other is None else _of_differences(_by_observer(tables[first] - other))

    return gap
