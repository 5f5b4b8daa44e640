"""Measures clips against their source."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import Progress, damage_notes, probe
from metrics.media.reading.video import Damage
from metrics.meter import Result, Settings, Setup
from metrics.passes import Bench, Lane, run_pass
from metrics.pooling import with_poolings
from metrics.registry import Metric, default_names, look_up

# Each clip in a pass has a decoder with its frames, and perhaps a libvmaf, so their number is bounded.
_MOST_LANES, _PIXELS_IN_LANES = 8, 8 * 1920 * 1080


@dataclass(frozen=True)
class Measured:
    name: str
    frames: int
    results: dict[str, Result]
    notes: tuple[str, ...]
    alignment: Alignment | None = None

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
    from metrics.media.pairing import settling
    from metrics.media.pairing.evidence import Look, Signatures, spread_over
    from metrics.media.pairing.task import Task
    from metrics.media.pairing.wishes import Wishes

    wishes = Wishes(offset, any_framing, common_area, as_stored, as_found)
    chosen, reference = look_up(default_names() if metrics is None else metrics), MediaFile.of(reference)
    source, cores = probe(reference), threads or available_cores()
    found: dict[int, Measured | MediaError] = {}
    tasks: dict[int, Task] = {}
    for place, clip in enumerate(map(MediaFile.of, clips)):
        try:
            tasks[place] = Task(reference, source, clip, probe(clip), wishes, cores)
        except MediaError as error:
            found[place] = error

    def lane_of(place: int, pairing: Pairing) -> Lane:
        info = tasks[place].info
        return _lane(
            pairing,
            chosen,
            replace(settings or Settings(), clip_codec=info.codec, picture_types=info.picture_types),
            cores,
        )

    def finish(place: int, lane: Lane, damage: Damage) -> None:
        found[place] = _with_all_notes(_measured(lane, chosen, damage), lane.pairing, tasks[place].info)

    def settle(place: int, lane: Lane | None = None, damage: Damage | None = None) -> None:
        try:
            if lane and lane.error:
                raise lane.error
            task = tasks[place]
            pairing = task.paired(settling.settle(task, lane.look if lane and lane.frames else None))
            if lane and damage and pairing.alignment.pairs_like(task.in_order):
                finish(place, replace(lane, pairing=pairing), damage)
            else:
                again.setdefault(pairing.alignment.reference_scan, {})[place] = pairing
        except MediaError as error:
            found[place] = error

    again: dict[str, dict[int, Pairing]] = {}
    for batch in _batches([place for place, task in tasks.items() if task.looks_plain], source):
        lanes, signatures = (
            [lane_of(place, tasks[place].paired(tasks[place].in_order)) for place in batch],
            Signatures(),
        )
        for lane in lanes:
            lane.look = Look(signatures, Signatures(), spread_over(range(source.frames)))
            lane.damage = lane.look.clip.trace
        run_pass(lanes, cores, signatures.trace, progress)
        for place, lane in zip(batch, lanes, strict=True):
            settle(place, lane, signatures.trace)
            lane.bench.discard()
    for place in (place for place, task in tasks.items() if not task.looks_plain):
        settle(place)
    for pairings in again.values():
        for batch in _batches(list(pairings), source):
            run_pass(lanes := [lane_of(place, pairings[place]) for place in batch], cores, damage := Damage(), progress)
            for place, lane in zip(batch, lanes, strict=True):
                try:
                    finish(place, lane, damage)
                except MediaError as error:
                    found[place] = error
    return [found[place] for place in range(len(clips))]


def _batches(places: list[int], source: MediaInfo) -> Iterator[list[int]]:
    most = max(1, min(_MOST_LANES, _PIXELS_IN_LANES // (source.width * source.height)))
    return (places[start : start + most] for start in range(0, len(places), most))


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
    lane = _lane(pairing, metrics, settings or Settings(), threads := threads or available_cores())
    run_pass([lane], threads, damage := Damage(), progress)
    return _measured(lane, metrics, damage)


def _lane(pairing: Pairing, metrics: Sequence[Metric], settings: Settings, threads: int) -> Lane:
    return Lane(pairing, Bench(metrics, Setup(pairing.size, pairing.alignment.layout, settings, threads, pairing.fps)))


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
    return Measured(pairing.clip.name, lane.frames, ordered, tuple(notes), pairing.alignment)
