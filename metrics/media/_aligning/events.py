"""Lost frames and freezes under the reading that was kept. Each is listed only if the pictures bear it out."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from metrics.media._aligning.evidence import Look
from metrics.media._aligning.search import BY_STAMPS, Reading
from metrics.media._aligning.task import timed
from metrics.media._aligning.timing import Timing

Runs = tuple[tuple[int, int], ...]
"""Each is a source frame and a count."""
_REPEAT = 3.0
"""A frame repeats the one before if no cell of its signature differs by this many levels."""


@dataclass(frozen=True)
class Events:
    """`repeats` counts the source frames that the clip leaves out, and that only repeat the one before."""

    losses: Runs = ()
    freezes: Runs = ()
    repeats: int = 0


def events_of(reading: Reading) -> Events:
    """Where most of the missing frames are repeats, those were dropped on purpose. Otherwise all are lost."""
    missing = [frame for first, count in reading.timing.losses() for frame in range(first, first + count)]
    new = [frame for frame in missing if not _is_repeat(reading.look, frame)]
    lost = new if 2 * len(new) < len(missing) else missing
    return Events(_runs(lost), _freezes(reading), len(missing) - len(lost))


def _is_repeat(look: Look, frame: int) -> bool:
    before, own = look.reference.read(frame - 1, frame + 1)
    return bool(np.abs(own - before).max() < _REPEAT)


def _runs(frames: list[int]) -> Runs:
    runs = ([frame for _, frame in run] for _, run in groupby(enumerate(frames), lambda each: each[1] - each[0]))
    return tuple((run[0], len(run)) for run in runs)


def _freezes(reading: Reading) -> Runs:
    """A freeze that hides frames changes no pair, so it is read from a path through the pictures that pairs alike."""
    if reading.liberty != BY_STAMPS and (own := reading.timing.freezes()):
        return own
    for path in reading.proposals.slipping if reading.proposals else ():
        if path.freezes() and timed(reading.alignment, path).pairs_like(reading.alignment):
            return tuple(each for each in path.freezes() if _shows(reading.look, path, *each))
    return ()


def _shows(look: Look, path: Timing, frame: int, count: int) -> bool:
    """Whether the source moves on meanwhile, and by far more than the clip does."""
    first = int(np.argmax(path.path == frame))
    last = min(path.count - 1, frame + round(count * path.pace.ratio))
    source, clip = (
        float(np.mean(np.diff(each, axis=0) ** 2))
        for each in (look.reference.at((frame, last)), look.clip.at((first, first + count)))
    )
    return source > 2 + 10 * clip
