"""Which condition of a test by pairs may be the best."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from assessments.analysis.agreement.best import Evidence, Lead, Standing, standing
from assessments.analysis.agreement.comparison import FEWEST_SOURCES
from assessments.analysis.pairs.scaling import Scaling
from assessments.analysis.study import Ints, Study

Cells = dict[int, list[int]]
"""A condition's clips, by the part that scales them."""


@dataclass(frozen=True)
class BestCondition:
    """`names` is best first. The first was compared on so many `sources`, and leads the `nearest` by `gap` JOD."""

    names: tuple[str, ...]
    sources: int
    nearest: str
    gap: float
    standing: Standing


def best_condition(study: Study, scaling: Scaling, clips: Ints) -> BestCondition | None:
    """Each is set against the one with the highest scores. None unless two were compared by two observers."""
    cells = _cells(study, scaling, clips)
    if len(cells) < 2:
        return None
    names = _by_score(scaling, cells)
    first = names[0]
    found = {name: each for name in names[1:] if (each := _lead(scaling, first, name, cells))}
    if not found:
        return None
    nearest, sources = min(found, key=lambda name: found[name][0]), len(_sources(study, cells[first]))
    leads = [lead for _, lead in found.values()]
    return BestCondition(tuple(names), sources, nearest, found[nearest][0], standing(names, leads, sources))


def _sources(study: Study, cells: Cells) -> set[str | int]:
    return {study.clips[clips[0]].source or part for part, clips in cells.items()}


def _cells(study: Study, scaling: Scaling, clips: Ints) -> dict[str, Cells]:
    """Where all the clips share one scale, a clip with no condition stands for itself."""
    cells: dict[str, Cells] = defaultdict(lambda: defaultdict(list))
    for index in clips.tolist():
        clip, part = study.clips[index], int(scaling.part_of[index])
        name = clip.condition or (clip.name if len(scaling.parts) == 1 else "")
        if name and part >= 0 and scaling.parts[part].observers > 1:
            cells[name][part].append(index)
    return cells


def _by_score(scaling: Scaling, cells: dict[str, Cells]) -> list[str]:
    """By least squares with a zero for each part, since a condition may have met only weak rivals."""
    rows = [(place, part, clips) for place, each in enumerate(cells.values()) for part, clips in each.items()]
    condition, part = (np.array([row[at] for row in rows]) for at in (0, 1))
    scores = np.array([scaling.score[clips].mean() for _, _, clips in rows])
    counts = np.zeros((len(scaling.parts), len(cells)))
    counts[part, condition] = 1
    sizes = np.maximum(counts.sum(axis=1), 1)
    centred = scores - (np.bincount(part, scores, len(sizes)) / sizes)[part]
    normal = np.diag(counts.sum(axis=0)) - (counts.T / sizes) @ counts
    fitted = dict(zip(cells, np.linalg.lstsq(normal, np.bincount(condition, centred))[0], strict=True))
    return sorted(cells, key=lambda name: -fitted[name])


def _lead(scaling: Scaling, first: str, second: str, cells: dict[str, Cells]) -> tuple[float, Lead] | None:
    """The mean gap over the parts that hold both, and the evidence for it."""
    shared = sorted(cells[first].keys() & cells[second].keys())
    if not shared:
        return None
    clips, weights = [], []
    for name, sign in ((first, 1), (second, -1)):
        for members in (cells[name][part] for part in shared):
            clips += members
            weights += [sign / len(members) / len(shared)] * len(members)
    gaps = np.array([scaling.score[cells[first][at]].mean() - scaling.score[cells[second][at]].mean() for at in shared])
    gap, error = float(gaps.mean()), float(scaling.error(np.array(clips), np.array(weights)[:, None])[0])
    here = Evidence.of(gap, error, max(scaling.parts[part].observers for part in shared) - 1)
    elsewhere = None
    if len(shared) >= FEWEST_SOURCES:
        elsewhere = Evidence.of(gap, float(gaps.std(ddof=1)) / len(gaps) ** 0.5, len(gaps) - 1)
    return gap, Lead(first, second, here, elsewhere)
