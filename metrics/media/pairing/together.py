"""The first look at several clips, in one pass over their source."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from metrics.media.files import MediaError
from metrics.media.pairing.alignment import picked
from metrics.media.pairing.evidence import Look, Signatures, spread_over
from metrics.media.pairing.task import Task
from metrics.media.picture import Picture
from metrics.media.read import Progress


def looks(tasks: Sequence[Task], progress: Progress | None = None) -> list[Look | None]:
    """For each, what `task.observe(task.in_order)` gives. None for one that is better left to its own look.

    That is one whose clip cannot be read, or whose owner has said so much that a few frames may settle it.
    """
    alike = defaultdict(list)
    for place, task in enumerate(tasks):
        if task.wishes.offset is None or not task.wishes.any_framing:
            alike[task.reference, task.in_order.reference_scan].append(place)
    found: dict[int, Look | None] = {}
    for places in alike.values():
        found.update(zip(places, _in_one_pass([tasks[place] for place in places], progress), strict=True))
    return [found.get(place) for place in range(len(tasks))]


@dataclass
class _Watched:
    """One clip in the pass."""

    task: Task
    look: Look
    has_failed: bool = False

    @property
    def start(self) -> int:
        return max(self.task.in_order.offset, 0)

    def partners(self, stack: ExitStack) -> Iterator[Picture]:
        """One for each source frame from `start`. The rest of the clip is then read for its signatures."""
        task, signatures = self.task, self.look.clip
        try:
            decoded = stack.enter_context(closing(task.paired(task.in_order).all_clips(task.threads, signatures.trace)))
            every = signatures.tapping(decoded)
            yield from picked(every, task.in_order.partners)
            deque(every, 0)
        except MediaError:
            self.has_failed = True


def _empty_look(task: Task, reference: Signatures) -> Look:
    start = max(task.in_order.offset, 0)
    return Look(reference, Signatures(), spread_over(range(start, start + task.in_order.frames)))


def _keeping_around(references: Iterator[Picture], watched: Sequence[_Watched]) -> Iterator[Picture]:
    """Looks that want the same source frames keep one copy of them."""
    keepers: dict[tuple[int, ...], Look] = {}
    for each in watched:
        each.look.around = keepers.setdefault(tuple(each.look.wanted), each.look).around
    for look in keepers.values():
        references = look.keeping_around(references)
    return references


def _in_one_pass(tasks: Sequence[Task], progress: Progress | None) -> list[Look | None]:
    first, signatures = tasks[0], Signatures()
    watched = [_Watched(task, _empty_look(task, signatures)) for task in tasks]
    end = max(each.start + each.task.in_order.frames for each in watched)
    with ExitStack() as stack:
        decoded = first.paired(first.in_order).all_references(first.threads, signatures.trace)
        references = _keeping_around(signatures.tapping(stack.enter_context(closing(decoded))), watched)
        running = [(each, each.partners(stack)) for each in watched]
        for frame, reference in enumerate(references):
            for each, partners in running:
                if frame >= each.start and (clip := next(partners, None)):
                    each.look.note(frame, reference, clip)
            if progress:
                progress(min(1.0, frame / end))
        for _, partners in running:
            deque(partners, 0)
    return [each.look if each.look.samples and not each.has_failed else None for each in watched]
