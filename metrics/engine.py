"""Measures a clip against its source: one decode of each feeds every metric, on all cores, in flat memory."""

from __future__ import annotations

import os
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Pairing, align
from metrics.media.picture import Picture
from metrics.media.read import Progress, damage_notes, probe
from metrics.media.video import Damage
from metrics.meter import FramePair, Meter, Result, Settings, Setup, Unmeasurable, Values
from metrics.registry import Metric, default_names, look_up

# Frames in flight are bounded by pixels as well as by cores, or 8K on a large server would take tens of GB.
_PIXELS_IN_FLIGHT = 300_000_000


@dataclass(frozen=True)
class Measured:
    name: str
    frames: int
    results: dict[str, Result]
    notes: tuple[str, ...]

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
) -> Measured:
    """Probes, aligns and measures. Raises MediaError for a file that cannot be used."""
    chosen = look_up(default_names() if metrics is None else metrics)
    reference, clip = MediaFile.of(reference), MediaFile.of(clip)
    threads = threads or available_cores()
    reference_info, clip_info = probe(reference), probe(clip)
    alignment = align(
        reference, reference_info, clip, clip_info, offset=offset, any_framing=any_framing, threads=threads
    )
    settings = replace(settings or Settings(), clip_codec=clip_info.codec)
    measured = measure_pairing(Pairing(reference, reference_info, clip, alignment), chosen, settings, threads, progress)
    notes = (
        *(f"{reference.name}: {note}" for note in reference_info.notes),
        *(f"{clip.name}: {note}" for note in clip_info.notes),
        *alignment.notes,
        *measured.notes,
        *(f"{name}: {result.note}" for name, result in measured.results.items() if result.note),
    )
    return Measured(clip.name, measured.frames, measured.results, notes)


def measure_pairing(
    pairing: Pairing,
    metrics: Sequence[Metric],
    settings: Settings | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Measured:
    """Measures an aligned pair. Its notes tell only of what came up while decoding."""
    threads = threads or available_cores()
    setup = Setup(
        pairing.reference_info.size,
        pairing.alignment.layout,
        settings or Settings(),
        threads,
        pairing.reference_info.fps,
    )
    bench = _Bench(metrics, setup)
    damage = Damage(), Damage()
    frames = 0
    for pair, values in _scored_pairs(pairing, bench, setup, damage):
        bench.record(values | bench.read(pair, in_order=True))
        frames += 1
        if progress:
            progress(min(1.0, frames / pairing.alignment.frames))
    if not frames:
        raise MediaError(pairing.clip.name, "it has no frame in common with its source.")
    files = pairing.reference, pairing.clip
    notes = [f"{file.name}: {note}" for file, found in zip(files, damage, strict=True) for note in damage_notes(found)]
    if frames != pairing.alignment.frames:
        notes.append(f"Decoding gave {frames} pairs of frames, where the files list {pairing.alignment.frames}.")
    results = bench.results()
    return Measured(pairing.clip.name, frames, {metric.name: results[metric.name] for metric in metrics}, tuple(notes))


class _Bench:
    """The running meters. One that finds the clip unmeasurable drops out with its reason."""

    def __init__(self, metrics: Sequence[Metric], setup: Setup) -> None:
        self.meters: dict[str, Meter] = {}
        self.reasons = {metric.name: metric.unavailable for metric in metrics if metric.unavailable}
        self.series: dict[str, dict[str, list[float | None]]] = defaultdict(lambda: defaultdict(list))
        for metric in metrics:
            try:
                if not metric.unavailable:
                    self.meters[metric.name] = metric.start(setup)
            except Unmeasurable as reason:
                self.reasons[metric.name] = str(reason)

    def read(self, pair: FramePair, in_order: bool) -> dict[str, Values]:
        values = {}
        for name, meter in self.meters.items():
            if meter.in_order == in_order and name not in self.reasons:
                try:
                    values[name] = meter.frame(pair)
                except Unmeasurable as reason:
                    self.reasons[name] = str(reason)
        return values

    def record(self, values: dict[str, Values]) -> None:
        for name, figures in values.items():
            for key, figure in figures.items():
                self.series[name][key].append(figure)

    def results(self) -> dict[str, Result]:
        failed = {name: Result(None, note=reason) for name, reason in self.reasons.items()}
        working = {name: meter for name, meter in self.meters.items() if name not in failed}
        return failed | {name: meter.pool(dict(self.series[name])) for name, meter in working.items()}


def _scored_pairs(
    pairing: Pairing, bench: _Bench, setup: Setup, damage: tuple[Damage, Damage]
) -> Iterator[tuple[FramePair, dict[str, Values]]]:
    def score(index: int, reference: Picture, clip: Picture) -> tuple[FramePair, dict[str, Values]]:
        pair = FramePair(index, pairing.conform_reference(reference), pairing.conform_clip(clip))
        return pair, bench.read(pair, in_order=False)

    in_flight = max(2, min(2 * setup.threads, _PIXELS_IN_FLIGHT // (setup.size[0] * setup.size[1])))
    pending: deque[Future[tuple[FramePair, dict[str, Values]]]] = deque()
    with (
        closing(pairing.reference_pictures(setup.threads, damage[0])) as references,
        closing(pairing.clip_pictures(setup.threads, damage[1])) as clips,
        ThreadPoolExecutor(setup.threads) as pool,
    ):
        for index, (reference, clip) in enumerate(zip(references, clips, strict=False)):
            pending.append(pool.submit(score, index, reference, clip))
            if len(pending) > in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
