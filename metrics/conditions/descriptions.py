"""Multiple description coding, as a step of a recipe. Video is coded frame by frame."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator

from metrics.conditions.work import Made, Work
from metrics.mdc import cases, codec
from metrics.media.picture import Picture
from metrics.words import counted


def code_descriptions(work: Work) -> Made:
    """At a loss rate each description is lost by itself, and headers never are. With both lost, the frame is held."""
    step, rng = work.step, random.Random(work.step.seed)
    q = None if step.integer_dct else (step.level or 0) * (1 << (work.info.layout.bits - 8))
    sent: list[int] = []
    arrived: Counter[int] = Counter()

    def pictures() -> Iterator[Picture]:
        shown = None
        for index, picture in enumerate(work.pictures()):
            if step.case.startswith("baseline"):
                outcome = cases.baseline_cases(picture, q, step.seed + index)[step.case]
                shown = outcome.picture
            else:
                arriving = cases.ARRIVING.get(step.case) or tuple(i for i in (0, 1) if rng.random() * 100 >= step.loss)
                outcome = cases.received(picture, codec.encode(picture, q, step.theta), arriving)
                arrived[len(arriving)] += 1
                shown = outcome.picture if arriving or shown is None else shown
            sent.append(outcome.sent)
            yield shown

    path = work.keep(pictures())
    note = f"Of {counted(len(sent), 'frame')}, {arrived[1]} lost one description and {arrived[0]} lost both."
    return Made(path, sum(sent), () if step.case else (note,))
