"""Measures clips against their source."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from metrics.hdr.tags import taken_as
from metrics.lanes import Measured, lane_for, measured_in, with_all_notes
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Pairing
from metrics.media.read import Progress, probe
from metrics.media.reading.video import Damage
from metrics.meter import Settings
from metrics.passes import Lane, run_pass
from metrics.registry import Metric, default_names, look_up
from metrics.scoring import Scoring

if TYPE_CHECKING:  # these load Numba, which a web process has no other need of
    from metrics.media.pairing.evidence import Look
    from metrics.media.pairing.task import Task

# Each clip in a pass has a decoder with its frames, and perhaps a libvmaf, so their number is bounded.
_MOST_LANES, _PIXELS_IN_LANES = 8, 8 * 1920 * 1080

Order = tuple[Pairing, Sequence[Metric], Settings | None]
"""An aligned pair, and what is to be measured of it."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def measure(
    reference: MediaFile | Path | str,
    clip: MediaFile | Path | str,
    metrics: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    offset: int | None = None,
    any_framing: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    common_area: bool = False,
    as_stored: bool = False,
    as_found: bool = False,
    every: int | None = None,
    frames: tuple[int | None, int | None] | None = None,
    decimate: bool = False,
    scaler: str | None = None,
    score_size: tuple[int, int] | None = None,
    no_film_grain: bool = False,
    pool: str | None = None,
) -> Measured:
    """Probes, aligns (as `pairing.align` says) and measures. Raises MediaError for a file that cannot be used.

    The keywords from `every` on are those of `Scoring`.
    """
    (found,) = measure_clips(
        reference,
        [clip],
        metrics,
        settings=settings,
        offset=offset,
        any_framing=any_framing,
        common_area=common_area,
        threads=threads,
        progress=progress,
        as_stored=as_stored,
        as_found=as_found,
        every=every,
        frames=frames,
        decimate=decimate,
        scaler=scaler,
        score_size=score_size,
        no_film_grain=no_film_grain,
        pool=pool,
    )
    if isinstance(found, MediaError):
        raise found
    return found


def measure_clips(
    reference: MediaFile | Path | str,
    clips: Sequence[MediaFile | Path | str],
    metrics: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    offset: int | None = None,
    any_framing: bool = False,
    common_area: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    as_stored: bool = False,
    as_found: bool = False,
    every: int | None = None,
    frames: tuple[int | None, int | None] | None = None,
    decimate: bool = False,
    scaler: str | None = None,
    score_size: tuple[int, int] | None = None,
    no_film_grain: bool = False,
    pool: str | None = None,
) -> list[Measured | MediaError]:
    """As `measure`, with the source's decoding and statistics shared. A clip that cannot be used gives its error.

    A clip that looks plain is measured in the very pass that checks its pairing, and again only if that was wrong.
    """
    from metrics.media.pairing.task import Task
    from metrics.media.pairing.wishes import Wishes

    scoring = Scoring(every, frames, decimate, scaler, score_size, no_film_grain, pool)
    wishes = Wishes(offset, any_framing, common_area, as_stored, as_found, scoring.scales_otherwise, decimate)
    settings = settings or Settings()
    chosen, reference = look_up(default_names() if metrics is None else metrics), MediaFile.of(reference)
    source = taken_as(probe(reference), settings.transfer)
    run = _Run(chosen, settings, scoring, threads or available_cores(), progress)
    for place, clip in enumerate(map(MediaFile.of, clips)):
        with run.failing_alone(place):
            file = replace(clip, film_grain=False) if no_film_grain else clip
            info = taken_as(probe(file), settings.transfer)
            run.tasks[place] = Task(reference, source, file, info, wishes, run.cores)
    run.measure_the_plain()
    run.pair_the_others()
    run.measure_as_paired()
    return [run.found[place] for place in range(len(clips))]


@dataclass
class _Run:
    """One source's clips, each by its place in the list. `paired` holds those that are yet to be measured."""

    metrics: Sequence[Metric]
    settings: Settings
    scoring: Scoring
    cores: int
    progress: Progress | None
    tasks: dict[int, Task] = field(default_factory=dict)
    paired: dict[int, Pairing] = field(default_factory=dict)
    found: dict[int, Measured | MediaError] = field(default_factory=dict)

    @contextmanager
    def failing_alone(self, place: int) -> Iterator[None]:
        try:
            yield
        except MediaError as error:
            self.found[place] = error

    def measure_the_plain(self) -> None:
        """In order, while the evidence on their pairing is gathered. The values stand if that bears the order out."""
        from metrics.media.pairing.evidence import Look, Signatures, spread_over

        plain = {place: task.paired(task.in_order) for place, task in self.tasks.items() if task.looks_plain}
        for batch in _batches(plain, self.scoring.score_size):
            lanes, signatures = [self._lane(place, plain[place]) for place in batch], Signatures()
            for lane in lanes:
                lane.look = Look(signatures, Signatures(), spread_over(range(lane.pairing.reference_info.frames)))
                lane.damage = lane.look.clip.trace
            run_pass(lanes, self.cores, signatures.trace, self.progress)
            for place, lane in zip(batch, lanes, strict=True):
                with self.failing_alone(place):
                    self._keep_if_in_order(place, lane, signatures.trace)
                lane.bench.discard()

    def _keep_if_in_order(self, place: int, lane: Lane, damage: Damage) -> None:
        if lane.error:
            raise lane.error
        pairing = self._settled(place, lane.look if lane.look and lane.look.samples else None)
        if pairing.alignment.pairs_like(lane.pairing.alignment):
            self._finish(place, replace(lane, pairing=replace(lane.pairing, alignment=pairing.alignment)), damage)
        else:
            self.paired[place] = pairing

    def pair_the_others(self) -> None:
        for place, task in self.tasks.items():
            if not task.looks_plain:
                with self.failing_alone(place):
                    self.paired[place] = self._settled(place, None)

    def measure_as_paired(self) -> None:
        for batch in _batches(self.paired, self.scoring.score_size):
            lanes, damage = [self._lane(place, self.paired[place]) for place in batch], Damage()
            run_pass(lanes, self.cores, damage, self.progress)
            for place, lane in zip(batch, lanes, strict=True):
                with self.failing_alone(place):
                    self._finish(place, lane, damage)

    def _settled(self, place: int, look: Look | None) -> Pairing:
        from metrics.media.pairing.settling import settle

        task = self.tasks[place]
        return task.paired(settle(task, look))

    def _lane(self, place: int, pairing: Pairing) -> Lane:
        info = self.tasks[place].info
        settings = replace(self.settings, clip_codec=info.codec, picture_types=info.picture_types)
        return lane_for(pairing, self.metrics, settings, self.cores, self.scoring)

    def _finish(self, place: int, lane: Lane, damage: Damage) -> None:
        measured = measured_in(lane, self.metrics, damage)
        self.found[place] = with_all_notes(measured, lane, self.metrics, self.tasks[place].info)


def _batches(pairings: Mapping[int, Pairing], score_size: tuple[int, int] | None = None) -> Iterator[list[int]]:
    """The places of each pass. Only clips whose source is scanned alike can share its decoding."""
    alike = defaultdict(list)
    for place, pairing in pairings.items():
        alike[pairing.reference, pairing.reference_info.size, pairing.alignment.reference_scan].append(place)
    for (_, size, _), places in alike.items():
        pixels = max(math.prod(size), math.prod(score_size or size))
        most = max(1, min(_MOST_LANES, _PIXELS_IN_LANES // pixels))
        yield from (places[start : start + most] for start in range(0, len(places), most))


def measure_pairing(
    pairing: Pairing,
    metrics: Sequence[Metric],
    settings: Settings | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Measured:
    """Measures an aligned pair. Its notes tell only of what came up while decoding."""
    (found,) = measure_pairings([(pairing, metrics, settings)], threads, progress)
    if isinstance(found, MediaError):
        raise found
    return found


def measure_pairings(
    orders: Sequence[Order], threads: int | None = None, progress: Progress | None = None
) -> list[Measured | MediaError]:
    """As `measure_pairing` for each, with a source's decoding and statistics shared. `progress` is of them all."""
    cores = threads or available_cores()
    found: dict[int, Measured | MediaError] = {}
    for batch in _batches({place: pairing for place, (pairing, _, _) in enumerate(orders)}):
        part = _part_of(progress, len(found) / len(orders), len(batch) / len(orders))
        found.update(zip(batch, _in_one_pass([orders[place] for place in batch], cores, part), strict=True))
    return [found[place] for place in range(len(orders))]


def _part_of(progress: Progress | None, start: float, share: float) -> Progress | None:
    return (lambda done: progress(min(1.0, start + share * done))) if progress else None


def _in_one_pass(orders: Sequence[Order], cores: int, progress: Progress | None) -> list[Measured | MediaError]:
    lanes = [lane_for(pairing, metrics, settings or Settings(), cores) for pairing, metrics, settings in orders]
    try:
        run_pass(lanes, cores, damage := Damage(), progress)
    except MediaError as error:  # the source's
        return [error] * len(orders)
    found: list[Measured | MediaError] = []
    for lane, (_, metrics, _) in zip(lanes, orders, strict=True):
        try:
            found.append(measured_in(lane, metrics, damage))
        except MediaError as error:
            found.append(error)
    return found
