"""Proposes readings of a pair: assume one, pass over both files, see what the pictures say, and repeat until it holds.

Nothing here is believed. Each reading must then earn its place in a trial against the plain one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from metrics.media.pairing import signs, timing
from metrics.media.pairing.alignment import Alignment
from metrics.media.pairing.evidence import REACH, Look
from metrics.media.pairing.geometry import Lumas, View, find_view, view_despite_time
from metrics.media.pairing.scans import FIELDS, FILM_SHARE, PULLDOWN
from metrics.media.pairing.task import Task, timed
from metrics.media.pairing.timing import Proposals, Timing
from metrics.media.reading.video import first_field

_ROUNDS = 3
BY_STAMPS, STEADY, SLIPPING = range(3)


@dataclass
class Reading:
    """One way to pair the files. `liberty` is the one that it takes with time: BY_STAMPS, STEADY or SLIPPING.

    The signatures of its `look` are of its own scan and view, but the samples may be of other pairs than its own.
    """

    alignment: Alignment
    timing: Timing
    liberty: int
    look: Look
    proposals: Proposals | None
    clip_size: tuple[int, int]

    @property
    def view(self) -> View:
        return View(self.alignment.reference_window, self.alignment.clip_window)

    @property
    def scans(self) -> tuple[str, str]:
        return self.alignment.reference_scan, self.alignment.clip_scan

    @cached_property
    def lumas(self) -> Lumas:
        return Lumas(list(self.look.samples.values()), self.clip_size)

    @property
    def misfit(self) -> float:
        return self.lumas.misfit(self.view)

    @cached_property
    def fit(self) -> signs.Fit:
        return signs.fit(self.look, self.timing)

    def nearby(self) -> list[Lumas]:
        look = self.look
        clips = {frame: look.samples[frame][1] for frame in look.surrounded if frame in look.samples}
        return [
            Lumas(
                [(look.around.get(frame + move, look.around[frame]), clip) for frame, clip in clips.items()],
                self.clip_size,
            )
            for move in sorted(range(-REACH, REACH + 1), key=abs)
        ]


def stamped(task: Task, alignment: Alignment, look: Look) -> Reading:
    found = timing.by_stamps(look, task.rates(alignment), task.wishes.offset or 0)
    return Reading(timed(alignment, found), found, BY_STAMPS, look, None, task.info.size)


def with_true_samples(task: Task, reading: Reading) -> Reading:
    """With a look whose samples are pairs of this very reading."""
    alignment, look, matched = reading.alignment, reading.look, reading.timing.matched
    start = max(alignment.offset, 0)
    matched = matched[matched < start + alignment.frames]
    if all(frame in matched and alignment.partners[frame - start] == clip for frame, clip in look.partners.items()):
        return reading
    return replace(reading, look=task.observe(alignment, matched))


def readings(task: Task, look: Look) -> list[Reading]:
    """The plain one first. `look` is what a pass over the files in order has gathered."""
    search = _Search(task)
    first = search.in_time(task.in_order, look)
    best = search.in_place(first)
    ends = [first, best]
    padded = View(clip=(0, 0, *task.source.size))
    margins = padded.margins(task.source.size, task.info.size)[1][2:]
    if min(margins) >= 0 < max(margins) and padded.is_padding(task.source.size, task.info.size) and best.view != padded:
        ends += search.from_start(replace(task.in_order, clip_window=padded.clip))
    for alignment in search.scans(min(ends, key=lambda each: each.misfit)):
        ends += search.from_start(alignment)
    return [each for end in ends for each in search.variants(end)]


@dataclass(frozen=True)
class _Search:
    task: Task

    def from_start(self, alignment: Alignment) -> list[Reading]:
        first = self.in_time(alignment, self.task.observe(alignment))
        return [first, self.in_place(first)]

    def variants(self, reading: Reading) -> Iterator[Reading]:
        """In its scan and view, with each timing that was proposed there."""
        proposals = reading.proposals
        assert proposals
        yield replace(stamped(self.task, reading.alignment, reading.look), proposals=proposals)
        for liberty, found in (STEADY, proposals.steady), *((SLIPPING, each) for each in proposals.slipping):
            if found:
                yield replace(reading, alignment=timed(reading.alignment, found), timing=found, liberty=liberty)

    def in_time(self, alignment: Alignment, look: Look) -> Reading:
        task, rates, offset = self.task, self.task.rates(alignment), self.task.wishes.offset
        proposals = timing.propose(look, rates) if offset is None else timing.propose_pace(look, rates, offset)
        found = proposals.likeliest
        return with_true_samples(
            task, Reading(timed(alignment, found), found, SLIPPING, look, proposals, task.info.size)
        )

    def _under(self, view: View, reading: Reading) -> Reading:
        placed = replace(reading.alignment, reference_window=view.reference, clip_window=view.clip)
        return self.in_time(placed, self.task.observe(placed, np.array(list(reading.look.samples))))

    def in_place(self, reading: Reading) -> Reading:
        """A better view can change the timing, and that the view."""
        if reading.look.clip.trace.resized:
            return reading
        may_shift = self.task.wishes.offset is None
        for _ in range(_ROUNDS):
            view = find_view(reading.lumas, reading.view, may_shift)
            if view == reading.view:
                break
            reading = self._under(view, reading)
        tried: set[View] = set()
        while may_shift and reading.look.around and reading.misfit > 1e-5:
            tried.add(reading.view)
            view = view_despite_time(reading.nearby(), reading.view)
            if view in tried or len(tried) > _ROUNDS:
                break
            reading = self._under(view, reading)
        return reading

    def scans(self, reading: Reading) -> Iterator[Alignment]:
        """Other ways to undo interlace. Rates of 5 to 4 may be a pulldown, whose combed frames the samples can miss."""
        task = self.task
        infos, ratio = (task.source, task.info), task.rates(task.in_order).ratio
        if min(task.source.frames, task.info.frames) < 5:
            return
        if any(reading.scans):
            yield task.scanned(*(each.replace("bwdif", "yadif") for each in reading.scans))
            yield task.scanned("", "")
            return
        filmed = next((side for side in (0, 1) if abs(ratio ** (1 - 2 * side) * FILM_SHARE - 1) < 0.01), None)
        if filmed is not None:
            side, methods = filmed, [PULLDOWN]
        elif signs.only_one_is_combed(reading.lumas, infos) == 0 or task.source.interlaced > task.info.interlaced:
            side, methods = 0, ["yadif", "bwdif"]
        else:
            return
        orders = [first_field((task.reference, task.clip)[side])] if infos[side].interlaced else ["tff", "bff"]
        for scan in map(" ".join, product(methods, orders)):
            scan = f"{scan} {FIELDS}" if abs(2 * ratio - 1) < 0.01 else scan
            yield task.scanned("", scan) if side else task.scanned(scan, "")
