"""How a metric follows scores from pairs inside each source, which needs no scale that the sources share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assessments.analysis.agreement.accuracy import pearson, spearman
from assessments.analysis.pairs.scaling import Scaling
from assessments.analysis.study import Floats, Ints, is_constant

FEWEST_CLIPS = 3


@dataclass(frozen=True)
class Within:
    """Means over the sources, of the unmapped metric and with their signs. `srocc_range` is the least and greatest."""

    sources: int
    srocc: float
    plcc: float
    srocc_range: tuple[float, float]


def within_sources(values: Floats, scaling: Scaling, clips: Ints) -> Within | None:
    """A metric that does not vary within a source tells nothing there, which counts as 0."""
    clips, found = clips[np.isfinite(values[clips])], []
    for part in np.unique(scaling.part_of[clips]):
        own = clips[scaling.part_of[clips] == part]
        x, y = values[own], scaling.score[own]
        if len(own) >= FEWEST_CLIPS and not is_constant(y):
            found.append((spearman(x, y), pearson(x, y)))
    if not found:
        return None
    ranks, lines = np.nan_to_num(found).T
    return Within(len(found), float(ranks.mean()), float(lines.mean()), (float(ranks.min()), float(ranks.max())))
