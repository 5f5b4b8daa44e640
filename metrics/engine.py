"""Measures clips against their source."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import Progress, damage_notes, probe
from metrics.media.reading.video import Damage
from metrics.meter import Result, Settings, Setup
from metrics.passes import Bench, Lane, run_pass
from metrics.pooling import with_poolings
from metrics.registry import Metric, default_names, look_up

if TYPE_CHECKING:  # these load Numba, which a web process has no other need of
    from metrics.media.pairing.evidence import Look
    from metrics.media.pairing.task import Task

# Each clip in a pass has a decoder with its frames, and perhaps a libvmaf, so their number is bounded.
_MOST_LANES, _PIXELS_IN_LANES = 8, 8 * 1920 * 1080

Order = tuple[Pairing, Sequence[Metric], Settings | None]
"""An aligned pair, and what is to be measured of it."""


@dataclass(frozen=True)
class Measured:
    """`choices` holds the scoring options that were used, by their flags' names, as plain JSON values.

    `source_frames` gives the source's frame, counted from 0, of each of the `frames` pairs that were scored.
    """

    name: str
    frames: int
    results: dict[str, Result]
    notes: tuple[str, ...]
    alignment: Alignment | None = None
    choices: dict[str, Any] = field(default_factory=dict)
    source_frames: Sequence[int] = ()

    @property
    def scores(self) -> dict[str, float | None]:
        return {name: result.score for name, result in self.results.items()}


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
) -> Measured:
    """Probes, aligns (as `pairing.align` says) and measures. Raises MediaError for a file that cannot be used."""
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
) -> list[Measured | MediaError]:
    """As `measure`, with the source's decoding and statistics shared. A clip that cannot be used gives its error.

    A clip that looks plain is measured in the very pass that checks its pairing, and again only if that was wrong.
    """
    from metrics.media.pairing.task import Task
    from metrics.media.pairing.wishes import Wishes

    wishes = Wishes(offset, any_framing, common_area, as_stored, as_found)
    chosen, reference = look_up(default_names() if metrics is None else metrics), MediaFile.of(reference)
    run = _Run(probe(reference), chosen, settings or Settings(), threads or available_cores(), progress)
    for place, clip in enumerate(map(MediaFile.of, clips)):
        with run.failing_alone(place):
            run.tasks[place] = Task(reference, run.source, clip, probe(clip), wishes, run.cores)
    run.measure_the_plain()
    run.pair_the_others()
    run.measure_as_paired()
    return [run.found[place] for place in range(len(clips))]


@dataclass
class _Run:
    """One source's clips, each by its place in the list. `paired` holds those that are yet to be measured."""

    source: MediaInfo
    metrics: Sequence[Metric]
    settings: Settings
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
        for batch in _batches(plain):
            lanes, signatures = [self._lane(place, plain[place]) for place in batch], Signatures()
            for lane in lanes:
                lane.look = Look(signatures, Signatures(), spread_over(range(self.source.frames)))
                lane.damage = lane.look.clip.trace
            run_pass(lanes, self.cores, signatures.trace, self.progress)
            for place, lane in zip(batch, lanes, strict=True):
                with self.failing_alone(place):
                    self._keep_if_in_order(place, lane, signatures.trace)
                lane.bench.discard()

    def _keep_if_in_order(self, place: int, lane: Lane, damage: Damage) -> None:
        if lane.error:
            raise lane.error
        pairing = self._settled(place, lane.look if lane.frames else None)
        if pairing.alignment.pairs_like(lane.pairing.alignment):
            self._finish(place, replace(lane, pairing=pairing), damage)
        else:
            self.paired[place] = pairing

    def pair_the_others(self) -> None:
        for place, task in self.tasks.items():
            if not task.looks_plain:
                with self.failing_alone(place):
                    self.paired[place] = self._settled(place, None)

    def measure_as_paired(self) -> None:
        for batch in _batches(self.paired):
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
        return _lane(pairing, self.metrics, settings, self.cores)

    def _finish(self, place: int, lane: Lane, damage: Damage) -> None:
        measured = _measured(lane, self.metrics, damage)
        self.found[place] = _with_all_notes(measured, lane.pairing, self.tasks[place].info)


def _batches(pairings: Mapping[int, Pairing]) -> Iterator[list[int]]:
    """The places of each pass. Only clips whose source is scanned alike can share its decoding."""
    alike = defaultdict(list)
    for place, pairing in pairings.items():
        alike[pairing.reference, pairing.reference_info.size, pairing.alignment.reference_scan].append(place)
    for (_, (width, height), _), places in alike.items():
        most = max(1, min(_MOST_LANES, _PIXELS_IN_LANES // (width * height)))
        yield from (places[start : start + most] for start in range(0, len(places), most))


def _with_all_notes(measured: Measured, pairing: Pairing, clip_info: MediaInfo) -> Measured:
    notes = (
        *(f"{pairing.reference.name}: {note}" for note in pairing.reference_info.notes),
        *(f"{pairing.clip.name}: {note}" for note in clip_info.notes),
        *pairing.alignment.notes,
        *measured.notes,
        *(f"{name}: {result.note}" for name, result in measured.results.items() if result.note),
    )
    return replace(measured, notes=notes)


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
    lanes = [_lane(pairing, metrics, settings or Settings(), cores) for pairing, metrics, settings in orders]
    try:
        run_pass(lanes, cores, damage := Damage(), progress)
    except MediaError as error:  # the source's
        return [error] * len(orders)
    found: list[Measured | MediaError] = []
    for lane, (_, metrics, _) in zip(lanes, orders, strict=True):
        try:
            found.append(_measured(lane, metrics, damage))
        except MediaError as error:
            found.append(error)
    return found


def _lane(pairing: Pairing, metrics: Sequence[Metric], settings: Settings, threads: int) -> Lane:
    layout, transfer = pairing.alignment.layout, pairing.reference_info.transfer
    return Lane(pairing, Bench(metrics, Setup(pairing.size, layout, settings, threads, pairing.fps, transfer=transfer)))


def _measured(lane: Lane, metrics: Sequence[Metric], damage: Damage) -> Measured:
    pairing = lane.pairing
    if lane.error or not lane.frames:
        lane.bench.discard()
        raise lane.error or MediaError(pairing.clip.name, "it has no frame in common with its source.")
    files = (pairing.reference, damage), (pairing.clip, lane.damage)
    notes = [f"{file.name}: {note}" for file, found in files for note in damage_notes(found)]
    if lane.frames != pairing.alignment.frames:
        notes.append(f"Decoding gave {lane.frames} pairs of frames, where the files list {pairing.alignment.frames}.")
    results = lane.bench.results()
    ordered = {metric.name: with_poolings(metric, results[metric.name]) for metric in metrics}
    first = max(pairing.alignment.offset, 0)
    scored = range(first, first + lane.frames)
    return Measured(pairing.clip.name, lane.frames, ordered, tuple(notes), pairing.alignment, source_frames=scored)
