"""Measures the clips that `measure` is given: each source's together, and pipes as they allow."""

from __future__ import annotations

import tempfile
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from metrics.engine import Measured, measure_clips
from metrics.media.files import MediaError, MediaFile
from metrics.media.reading import pipes
from metrics.meter import Settings
from vqweb.cli import CommandFailed
from vqweb.commands.measure_inputs import Named, Placed
from vqweb.commands.media_options import progress_line

Outcome = Measured | MediaError
_SEARCHES = ("as_found", "common_area")
_AS_STORED = "A pipe was read, so the two were compared as stored, with no search for a slip in time, place or colour."


@dataclass(frozen=True)
class Order:
    """`keywords` are for `measure_clips`."""

    metrics: Sequence[str]
    settings: Settings
    keywords: Mapping[str, Any]


def measure_all(placed: Sequence[Placed], files: Mapping[Named, MediaFile], order: Order) -> list[Outcome]:
    """An outcome for each clip. One pipe is measured as it comes, and several are copied to the disk first."""
    piped = {name: file for name, file in files.items() if pipes.is_pipe(file.path)}
    if piped and (asked := [name for name in _SEARCHES if order.keywords[name]]):
        raise CommandFailed(f"--{asked[0].replace('_', '-')} needs files: a pipe is compared as stored.")
    through_pipes = [place for place, each in enumerate(placed) if each.clip in piped or each.source in piped]
    others = [place for place in range(len(placed)) if place not in through_pipes]
    with ExitStack() as stack:
        scratch = {name: Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vqweb-"))) for name in piped}
        if len(piped) == len(through_pipes) == 1:
            (place,), (folder,) = through_pipes, scratch.values()
            found = {place: _as_it_comes(files[placed[place].source], files[placed[place].clip], folder, order)}
        else:
            as_stored = replace(order, keywords={**order.keywords, "as_stored": True})
            found = _by_source(placed, through_pipes, {**files, **_copies(piped, scratch)}, as_stored)
    found = {place: _with_note(outcome) for place, outcome in found.items()} | _by_source(placed, others, files, order)
    return [found[place] for place in range(len(placed))]


def _with_note(outcome: Outcome) -> Outcome:
    return replace(outcome, notes=(_AS_STORED, *outcome.notes)) if isinstance(outcome, Measured) else outcome


def _by_source(
    placed: Sequence[Placed], places: list[int], files: Mapping[Named, MediaFile | MediaError], order: Order
) -> dict[int, Outcome]:
    found: dict[int, Outcome] = {}
    clips: dict[MediaFile, dict[int, MediaFile]] = defaultdict(dict)
    for place in places:
        source, clip = files[placed[place].source], files[placed[place].clip]
        if isinstance(source, MediaError):
            found[place] = source
        elif isinstance(clip, MediaError):
            found[place] = clip
        else:
            clips[source][place] = clip
    for number, (source, own) in enumerate(clips.items(), 1):
        stage = f"source {number} of {len(clips)}: " if len(clips) > 1 else ""
        found.update(zip(own, _of_source(source, list(own.values()), order, stage), strict=True))
    return found


def _of_source(source: MediaFile, clips: list[MediaFile], order: Order, stage: str) -> Sequence[Outcome]:
    try:
        with progress_line(stage + (clips[0].name if len(clips) == 1 else f"{len(clips)} clips")) as progress:
            return measure_clips(
                source, clips, order.metrics, settings=order.settings, progress=progress, **order.keywords
            )
    except MediaError as error:  # the source's
        return [error] * len(clips)


def _as_it_comes(source: MediaFile, clip: MediaFile, scratch: Path, order: Order) -> Outcome:
    from metrics.piped import measure_piped  # loads Numba

    keywords = {name: value for name, value in order.keywords.items() if name not in ("as_stored", *_SEARCHES)}
    piped = clip if pipes.is_pipe(clip.path) else source
    try:
        with pipes.opened(piped, scratch) as pipe, progress_line(clip.name) as progress:
            first, second = (pipe if each is piped else each for each in (source, clip))
            return measure_piped(first, second, order.metrics, settings=order.settings, progress=progress, **keywords)
    except MediaError as error:
        return error


def _copy(file: MediaFile, scratch: Path, outcome: Future[MediaFile | MediaError]) -> None:
    try:
        with pipes.opened(file, scratch) as pipe:
            pipe.take_the_rest()
        outcome.set_result(pipe.part)
    except MediaError as error:
        outcome.set_result(error)
    except Exception as error:
        outcome.set_exception(error)


def _copies(piped: Mapping[Named, MediaFile], scratch: Mapping[Named, Path]) -> dict[Named, MediaFile | MediaError]:
    """All at once, since one program may write to several. Daemon threads let Ctrl-C end a wait for a writer."""
    outcomes: dict[Named, Future[MediaFile | MediaError]] = {name: Future() for name in piped}
    for name, file in piped.items():
        threading.Thread(target=_copy, args=(file, scratch[name], outcomes[name]), daemon=True).start()
    return {name: outcome.result() for name, outcome in outcomes.items()}
