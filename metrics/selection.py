"""Which of a pairing's frames are scored."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Container, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from metrics.media.pairing.alignment import Alignment
from metrics.scoring import Scoring


@dataclass(frozen=True)
class Selection:
    """`kept` holds the source's frames that are left after any decimation, which makes its rate `share` of what it was.

    A pair's index is its place among those, and `scored` holds the indexes that count.
    """

    kept: Sequence[int]
    scored: range
    share: Fraction = Fraction(1)

    @property
    def is_whole(self) -> bool:
        return len(self.scored) == len(self.kept)

    @property
    def source_frames(self) -> Sequence[int]:
        return self.kept[self.scored.start : self.scored.stop : self.scored.step]


def select(alignment: Alignment, scoring: Scoring) -> Selection:
    first = max(alignment.offset, 0)
    is_decimated = scoring.decimate and alignment.step < 1
    kept = _frames_due(alignment) if is_decimated else range(first, first + alignment.frames)
    start, stop = scoring.frames or (None, None)
    begin, every = bisect_left(kept, start or 0), scoring.every or 1
    end = len(kept) if stop is None else bisect_left(kept, stop)
    if is_decimated:
        return Selection(kept, range(begin, end, every), alignment.step)
    # Counted along the source, so that a clip that starts late is scored on the same frames as the others.
    begin += ((start or 0) - (first + begin)) % every
    return Selection(kept, range(begin, end, every))


def _frames_due(alignment: Alignment) -> tuple[int, ...]:
    """The source's frames at which the clip shows a new one, or should have: a lost frame must still cost."""
    first, ratio = max(alignment.offset, 0), 1 / alignment.step
    due = {first + int(place) for place in np.flatnonzero(np.diff(alignment.partners, prepend=-1))}
    for frame, count in alignment.losses:
        held, periods = frame - 1, round((count + 1) / ratio)
        due.update(held + math.floor(each * ratio) for each in range(1, periods))
    return tuple(sorted(due))


def just_before(scored: range | None, count: int) -> Container[int]:
    """For `Meter.also_sees`: that many frames before each that is scored."""
    return {index - back for index in scored or () for back in range(1, count + 1)}


def is_scored(scored: range | None, index: int) -> bool:
    return scored is None or index in scored
