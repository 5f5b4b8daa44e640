"""A clip's way into a pass, and out of it as a `Measured`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from metrics import scoring_notes
from metrics.hdr.tags import sdr_notes
from metrics.media.files import MediaError, MediaInfo
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import damage_notes
from metrics.media.reading.video import Damage
from metrics.meter import Result, Settings, Setup
from metrics.metric import Metric
from metrics.passes import Bench, Lane
from metrics.pooling import with_poolings
from metrics.scoring import Scoring
from metrics.selection import select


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
    clip_info: MediaInfo | None = None
    source_info: MediaInfo | None = None

    @property
    def scores(self) -> dict[str, float | None]:
        return {name: result.score for name, result in self.results.items()}


def lane_for(
    pairing: Pairing, metrics: Sequence[Metric], settings: Settings, threads: int, scoring: Scoring | None = None
) -> Lane:
    scoring, source = scoring or Scoring(), pairing.reference_info
    if scoring.scales_otherwise:
        pairing = replace(pairing, score_size=scoring.score_size, scaler=scoring.scaler or pairing.scaler)
    selection = select(pairing.alignment, scoring)
    setup = Setup(
        pairing.size,
        pairing.alignment.layout,
        settings,
        threads,
        pairing.fps and pairing.fps * selection.share,
        transfer=source.transfer,
        primaries=source.primaries,
        matrix_tagged=source.matrix_tagged,
        scored=None if selection.is_whole else selection.scored,
    )
    return Lane(pairing, Bench(metrics, setup), scoring=scoring)


def measured_in(lane: Lane, metrics: Sequence[Metric], damage: Damage) -> Measured:
    """Once its pass is over. `damage` is the source's. The notes tell only of what came up while decoding."""
    pairing = lane.pairing
    if lane.error or not lane.frames:
        lane.bench.discard()
        raise lane.error or _why_none_was_scored(lane)
    results = lane.bench.results()
    return Measured(
        pairing.clip.name,
        lane.frames,
        {metric.name: with_poolings(metric, results[metric.name]) for metric in metrics},
        tuple(_decoding_notes(lane, damage)),
        pairing.alignment,
        lane.scoring.choices,
        lane.selection.source_frames[: lane.frames],
    )


def _why_none_was_scored(lane: Lane) -> MediaError:
    if lane.selection.kept and not lane.selection.scored:
        return scoring_notes.nothing_to_score(lane.pairing, lane.scoring, lane.selection)
    return MediaError(lane.pairing.clip.name, "it has no frame in common with its source.")


def _decoding_notes(lane: Lane, damage: Damage) -> Iterator[str]:
    pairing, listed = lane.pairing, len(lane.selection.scored)
    yield from (f"{pairing.reference.name}: {note}" for note in damage_notes(damage))
    scaler = pairing.scaler if pairing.is_only_scaled else "bicubic"
    yield from (f"{pairing.clip.name}: {note}" for note in damage_notes(lane.damage, scaler))
    if lane.frames != listed:
        which = "" if listed == pairing.alignment.frames else " to score"
        yield f"Decoding gave {lane.frames} pairs of frames{which}, where the files list {listed}."


def with_all_notes(measured: Measured, lane: Lane, metrics: Sequence[Metric], clip_info: MediaInfo) -> Measured:
    """Adds what is known of the two files, their pairing, the scoring and each metric."""
    pairing, scoring, source = lane.pairing, lane.scoring, lane.pairing.reference_info
    with_values = [metric for metric in metrics if measured.results[metric.name].score is not None]
    notes = (
        *(f"{pairing.reference.name}: {note}" for note in source.notes),
        *(f"{pairing.clip.name}: {note}" for note in clip_info.notes),
        *pairing.alignment.notes,
        *scoring_notes.of_pairing(pairing, scoring),
        *scoring_notes.of_frames(pairing, scoring, lane.selection, measured.source_frames),
        *scoring_notes.of_scaling(pairing, scoring, clip_info),
        *scoring_notes.of_film_grain(scoring, source, clip_info),
        *scoring_notes.of_pooling(scoring, measured.results),
        *measured.notes,
        *sdr_notes(with_values, source.hdr or clip_info.hdr),
        *(f"{name}: {result.note}" for name, result in measured.results.items() if result.note),
    )
    return replace(measured, notes=notes, clip_info=clip_info, source_info=source)
