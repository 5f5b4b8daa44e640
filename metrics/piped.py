"""Measures a pair of which one comes through a pipe, as stored and as it comes, with only a part of it kept."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from metrics.engine import available_cores, measure
from metrics.hdr.tags import taken_as
from metrics.lanes import Measured, lane_for, measured_in, with_all_notes
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing import Pairing
from metrics.media.pairing.evidence import Look, Signatures, spread_over
from metrics.media.pairing.settling import settle
from metrics.media.pairing.task import Task
from metrics.media.pairing.wishes import Wishes
from metrics.media.picture import Picture
from metrics.media.read import Progress, probe, read_pictures
from metrics.media.reading.pipes import Pipe
from metrics.media.reading.video import Damage
from metrics.meter import Settings
from metrics.passes import Lane, run_pass
from metrics.registry import Metric, look_up
from metrics.scoring import Scoring

PART_BYTES, _FEWEST_IN_PART = 64 * 10**6, 3


def _frames_in_part(pipe: Pipe) -> int:
    return max(_FEWEST_IN_PART, PART_BYTES // pipe.frame_bytes)


def _pictures(pipe: Pipe) -> Iterator[Picture]:
    """From the part that has been taken, to the pipe's end."""
    yield from read_pictures(pipe.part)
    while pipe.take(_frames_in_part(pipe)):
        yield from read_pictures(pipe.part)


@dataclass(frozen=True)
class _PipedPairing(Pairing):
    """`piped` has the pictures of the file that comes through a pipe. They can be read once."""

    piped: dict[MediaFile, Iterator[Picture]] = field(default_factory=dict)

    def all_references(self, threads: int, damage: Damage | None) -> Generator[Picture]:
        yield from self.piped.get(self.reference) or super().all_references(threads, damage)

    def all_clips(self, threads: int, damage: Damage | None) -> Generator[Picture]:
        yield from self.piped.get(self.clip) or super().all_clips(threads, damage)


def _goes_frame_for_frame(source: MediaInfo, clip: MediaInfo) -> bool:
    """Whether the pairing as stored is known before the pipe's length is."""
    return source.fps == clip.fps and not source.is_uneven and not clip.is_uneven


def _with_length(task: Task, pipe: Pipe, frames: int) -> Task:
    lengths: dict[str, Any] = {"frames": frames, "coded_bytes": frames * pipe.frame_bytes}
    if task.clip == pipe.part:
        return replace(task, info=replace(task.info, **lengths))
    return replace(task, source=replace(task.source, **lengths))


def measure_piped(
    reference: MediaFile | Pipe,
    clip: MediaFile | Pipe,
    metrics: Sequence[str],
    *,
    settings: Settings,
    progress: Progress | None = None,
    offset: int | None = None,
    any_framing: bool = False,
    threads: int | None = None,
    **choices: Any,
) -> Measured:
    """Gives what `measure` gives for files, `as_stored`. The `choices` are the fields of `Scoring`.

    A pipe is kept whole if its frames do not go one for one with the other file's, since it must then be read twice.
    """
    (pipe,) = (each for each in (reference, clip) if isinstance(each, Pipe))
    reference, clip = (each.part if isinstance(each, Pipe) else each for each in (reference, clip))
    scoring = Scoring(**choices)
    clip_file = replace(clip, film_grain=False) if scoring.no_film_grain and clip != pipe.part else clip
    pipe.take(_frames_in_part(pipe))
    if not pipe.has_ended and not offset:
        source, info = (taken_as(probe(each), settings.transfer) for each in (reference, clip_file))
        wishes = Wishes(offset, any_framing, False, True, False, scoring.scales_otherwise, scoring.decimate)
        task = Task(reference, source, clip_file, info, wishes, threads or available_cores(), progress)
        if _goes_frame_for_frame(source, info):
            return _as_it_comes(task, pipe, look_up(metrics), settings, scoring)
    pipe.take_the_rest()
    pairing: dict[str, Any] = {"offset": offset, "any_framing": any_framing, "as_stored": True}
    return measure(
        reference, clip, metrics, settings=settings, threads=threads, progress=progress, **pairing, **choices
    )


def _as_it_comes(task: Task, pipe: Pipe, metrics: Sequence[Metric], settings: Settings, scoring: Scoring) -> Measured:
    """The pipe is taken to be as long as the other file, until it has ended."""
    task = _with_length(task, pipe, task.source.frames if task.clip == pipe.part else task.info.frames)
    pairing = _PipedPairing(task.reference, task.source, task.clip, task.in_order, piped={pipe.part: _pictures(pipe)})
    settings = replace(settings, clip_codec=task.info.codec, picture_types=task.info.picture_types)
    lane = lane_for(pairing, metrics, settings, task.threads, scoring)
    lane.look = look = Look(Signatures(), Signatures(), spread_over(range(task.source.frames)))
    lane.damage = look.clip.trace
    run_pass([lane], task.threads, look.reference.trace, task.progress)
    try:
        task = _with_length(task, pipe, pipe.frames)
        settled = _settled(lane, task)
        return with_all_notes(measured_in(settled, metrics, look.reference.trace), settled, metrics, task.info)
    finally:
        lane.bench.discard()


def _settled(lane: Lane, task: Task) -> Lane:
    """With the notes and doubts that the pass gave rise to."""
    if lane.error:
        raise lane.error
    alignment, used = settle(task, lane.look), lane.pairing.alignment
    if alignment.frames > used.frames or not alignment.pairs_like(replace(used, frames=alignment.frames)):
        cause = "its frames do not go one for one with its source's, which a pipe cannot be read again for."
        raise MediaError(task.clip.name, f"{cause} Write what is piped to a file, and measure that.")
    return replace(lane, pairing=replace(lane.pairing, reference_info=task.source, alignment=alignment))
