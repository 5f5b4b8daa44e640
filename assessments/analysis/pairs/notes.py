"""What a reader must know about scores from pairs: where they share a scale, and where the prior made them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from assessments.analysis.pairs.scaling import Part, Scaling
from assessments.analysis.pairs.thurstone import is_bounded
from assessments.analysis.study import Floats, Study, some_names
from metrics.words import counted


def source_of(study: Study, part: Part) -> str:
    first = study.clips[part.clips[0]]
    return first.source or f"the group of {first.name}"


def scale_in_words(scaling: Scaling) -> str:
    """For every page that puts these scores beside each other."""
    loose = sum(part.zero is None for part in scaling.parts)
    if len(scaling.parts) == 1:
        return f"The scores are counted from {'their mean' if loose else 'the reference'}, which is 0."
    opening = "Scores of different sources share no scale except through their references"
    if not loose:
        return f"{opening}. Each is counted from its own reference, so pooling them takes all references to be equal."
    if loose == len(scaling.parts):
        return "Scores of different sources or scenes share no scale. Each one's are counted from their own mean."
    return (
        f"{opening}, and {counted(loose, 'group')} of clips cannot be traced to one. Those are counted from their own "
        "mean, and are left out of all that pools the sources."
    )


def notes(study: Study, scaling: Scaling, half_widths: Floats) -> Iterator[str]:
    def named(parts: Iterable[Part]) -> str:
        return some_names(dict.fromkeys(source_of(study, part) for part in parts))

    if not scaling.parts:
        return
    yield scale_in_words(scaling)
    pieces = Counter(study.clips[part.clips[0]].source for part in scaling.parts)
    if split := [source for source, count in pieces.items() if source and count > 1]:
        yield f"The clips of {some_names(split)} fall into groups that no pair links. Such groups have no common scale."
    if unbounded := named(part for part in scaling.parts if not is_bounded(part.wins)):
        yield (
            f"In {unbounded}, some clips won or lost every time against the rest. The votes give only a least distance "
            "for those, and the prior sets the score."
        )
    if ran_off := named(part for part in scaling.parts if part.ran_off):
        yield f"The usual prior gives no finite scores for {ran_off}, so Jeffreys' prior was used there."
    if moved := int(np.sum(np.abs(scaling.shift) > np.maximum(0.5 * half_widths, 0.25))):
        yield (
            f"The prior moves {counted(moved, 'score')} by more than the votes' noise does, and by up to "
            f"{np.abs(scaling.shift).max():.1f} JOD. It draws distant clips together. The intervals allow for that, "
            "and the model “unshrunk” avoids it."
        )
    if alone := named(part for part in scaling.parts if part.observers < 2):
        yield f"Only one observer compared the clips of {alone}, so they have no interval."
