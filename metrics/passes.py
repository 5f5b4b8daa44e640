"""One pass over a source and its clips: one decode of each feeds every metric, on all cores, in flat memory."""

from __future__ import annotations

import math
import threading
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

from metrics.media.files import MediaError
from metrics.media.pairing.alignment import Pairing, picked
from metrics.media.pairing.conform import cut
from metrics.media.picture import Picture
from metrics.media.read import Progress
from metrics.media.reading.video import Damage
from metrics.meter import FramePair, Meter, Result, Setup, Unmeasurable, Values
from metrics.registry import Metric
from metrics.scoring import Scoring
from metrics.selection import Selection, is_scored, select

if TYPE_CHECKING:
    from metrics.media.pairing.evidence import Look

# Frames in flight are bounded by pixels as well as by cores, or 8K on a large server would take tens of GB.
_PIXELS_IN_FLIGHT = 300_000_000


class Bench:
    """The running meters. One that finds the clip unmeasurable drops out with its reason."""

    def __init__(self, metrics: Sequence[Metric], setup: Setup) -> None:
        self.scored = setup.scored
        self.meters: dict[str, Meter] = {}
        self.reasons = {metric.name: metric.unavailable for metric in metrics if metric.unavailable}
        self.series: dict[str, dict[str, list[float | None]]] = defaultdict(lambda: defaultdict(list))
        for metric in metrics:
            try:
                if not metric.unavailable:
                    self.meters[metric.name] = metric.start(setup)
            except Unmeasurable as reason:
                self.reasons[metric.name] = str(reason)

    def scores(self, index: int) -> bool:
        return is_scored(self.scored, index)

    def needs(self, index: int) -> bool:
        return self.scores(index) or any(index in meter.also_sees for meter in self.meters.values())

    def read(self, pair: FramePair, in_order: bool) -> dict[str, Values]:
        values, counts = {}, self.scores(pair.index)
        for name, meter in self.meters.items():
            is_shown = counts or pair.index in meter.also_sees
            if is_shown and meter.in_order == in_order and name not in self.reasons:
                try:
                    values[name] = meter.frame(pair)
                except Unmeasurable as reason:
                    self.reasons[name] = str(reason)
        return values if counts else {}

    def record(self, values: dict[str, Values]) -> None:
        for name, figures in values.items():
            for key, figure in figures.items():
                self.series[name][key].append(figure)

    def discard(self) -> None:
        for meter in self.meters.values():
            if meter.discard:
                meter.discard()
        self.meters = {}

    def results(self) -> dict[str, Result]:
        found = {name: Result(None, note=reason) for name, reason in self.reasons.items()}
        for name in [name for name in self.meters if name not in found]:
            try:
                found[name] = self.meters.pop(name).pool(dict(self.series[name]))
            except Unmeasurable as reason:
                found[name] = Result(None, note=str(reason))
        self.discard()
        return found


@dataclass
class Lane:
    """One clip in a pass. With a `look`, the pass also gathers the evidence on its pairing. It fails alone.

    `frames` counts those that have been scored.
    """

    pairing: Pairing
    bench: Bench
    look: Look | None = None
    damage: Damage = field(default_factory=Damage)
    frames: int = 0
    error: MediaError | None = None
    scoring: Scoring = field(default_factory=Scoring)

    @cached_property
    def selection(self) -> Selection:
        return select(self.pairing.alignment, self.scoring)

    @cached_property
    def needed(self) -> dict[int, int]:
        """For each source frame that some meter must see, the index of its pair."""
        kept = self.selection.kept if self.selection.scored else ()
        return {frame: index for index, frame in enumerate(kept) if self.bench.needs(index)}

    @property
    def span(self) -> range:
        """The source frames for which the clip is read. The evidence on a pairing takes them all."""
        alignment = self.pairing.alignment
        first = max(alignment.offset, 0)
        return range(first, first + alignment.frames if self.look else max(self.needed, default=-1) + 1)

    def pictures(self, threads: int, stack: ExitStack) -> Iterator[Picture]:
        try:
            every: Iterator[Picture] = stack.enter_context(closing(self.pairing.all_clips(threads, self.damage)))
            every = self.look.clip.tapping(every) if self.look else every
            yield from picked(every, self.pairing.alignment.partners)
            deque(every if self.look else (), 0)
        except MediaError as error:
            self.error = error

    def score(
        self, index: int, reference: Picture, clip: Picture, shared: dict[Any, Any]
    ) -> tuple[FramePair, dict[str, Values]]:
        pairing, alignment = self.pairing, self.pairing.alignment
        form = alignment.layout, alignment.reference_window, pairing.score_size, pairing.scaler
        of_source = shared.setdefault(form, {})
        with of_source.setdefault("lock", threading.Lock()):
            if "conformed" not in of_source:
                of_source["conformed"] = pairing.conform_reference(reference)
        own_clip = cut(clip, alignment.clip_window)
        pair = FramePair(index, of_source["conformed"], pairing.conform_clip(clip), {}, of_source, own_clip)
        return pair, self.bench.read(pair, in_order=False)


def run_pass(lanes: Sequence[Lane], threads: int, damage: Damage, progress: Progress | None = None) -> None:
    """The lanes have one source, scanned alike. If they have looks, those share its signatures."""
    try:
        _run_pass(lanes, threads, damage, progress)
    except BaseException:
        for lane in lanes:
            lane.bench.discard()
        raise


def _run_pass(lanes: Sequence[Lane], threads: int, damage: Damage, progress: Progress | None) -> None:
    first, total = lanes[0], sum(len(lane.selection.scored) for lane in lanes)
    pixels = max(math.prod(first.pairing.reference_info.size), math.prod(first.pairing.size))
    in_flight = max(2, min(2 * threads, _PIXELS_IN_FLIGHT // pixels))
    pending: deque[tuple[Lane, Future[tuple[FramePair, dict[str, Values]]]]] = deque()

    def collect(kept: int) -> None:
        while len(pending) > kept:
            lane, future = pending.popleft()
            pair, values = future.result()
            lane.bench.record(values | lane.bench.read(pair, in_order=True))
            if lane.bench.scores(pair.index):
                lane.frames += 1
            if progress:
                progress(min(1.0, sum(each.frames for each in lanes) / total))

    with ExitStack() as stack:
        references: Iterator[Picture] = stack.enter_context(closing(first.pairing.all_references(threads, damage)))
        references = first.look.reference.tapping(references) if first.look else references
        running = [(lane, lane.span, lane.pictures(threads, stack)) for lane in lanes]
        end = max(span.stop for _, span, _ in running)
        pool = stack.enter_context(ThreadPoolExecutor(threads))
        for frame, reference in zip(range(end), references, strict=False):
            shared: dict[Any, Any] = {}
            for lane, span, pictures in running:
                if frame in span and (clip := next(pictures, None)):
                    if frame in lane.needed:
                        pending.append((lane, pool.submit(lane.score, lane.needed[frame], reference, clip, shared)))
                    if lane.look:
                        lane.look.note(frame, reference, clip)
                    collect(in_flight)
        collect(0)
        deque(chain(references, *(pictures for _, _, pictures in running)) if first.look else (), 0)
