"""Lost frames and freezes under the reading that was kept. Each is listed only if the pictures bear it out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from metrics.media.pairing.evidence import Look
from metrics.media.pairing.search import BY_STAMPS, Reading
from metrics.media.pairing.task import timed
from metrics.media.pairing.timing import Timing

Runs = tuple[tuple[int, int], ...]
"""Each is a source frame and a count."""
_REPEAT = 3.0
"""A frame repeats the one before if no cell of its signature differs by this many levels."""


@dataclass(frozen=True)
class Events:
    """`left_out` counts the source frames that the clip dropped on purpose, as repeats."""

    losses: Runs = ()
    freezes: Runs = ()
    left_out: int = 0


def events_of(reading: Reading) -> Events:
    """Where most of the missing frames only repeat the one before, they were dropped on purpose."""
    losses, shown = reading.timing.losses(), reading.timing.matched
    are_repeats = [_is_repeat(reading.look, each) for first, count in losses for each in range(first, first + count)]
    if 2 * sum(are_repeats) > len(are_repeats):
        return Events((), _freezes(reading), left_out=int(shown[-1] - shown[0]) + 1 - len(shown))
    return Events(losses, _freezes(reading))


def _is_repeat(look: Look, frame: int) -> bool:
    before, own = look.reference.read(frame - 1, frame + 1)
    return bool(np.abs(own - before).max() < _REPEAT)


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
