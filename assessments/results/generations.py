"""An experiment's generations of numbers, side by side and as a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from assessments.interchange.export import Cell, Export
from assessments.models import Clip, Experiment, Generation, KeptMeasurement, Measurement
from metrics.media.pairing import Alignment
from metrics.registry import Metric


@dataclass(frozen=True)
class Change:
    metric: Metric
    in_use: float | None
    other: float | None

    @property
    def has_moved(self) -> bool:
        """In the digits that are shown."""
        first, second = (each and round(each, self.metric.digits) for each in (self.in_use, self.other))
        return first != second


@dataclass(frozen=True)
class Row:
    """`notes` are the other generation's."""

    clip: Clip
    changes: list[Change]
    notes: list[str]
    pairs_otherwise: bool

    @property
    def has_moved(self) -> bool:
        return any(change.has_moved for change in self.changes)


def side_by_side(experiment: Experiment, other: Generation) -> Iterator[Row]:
    """The metrics that both have, at today's settings. A clip that one of them refuses has no value there."""
    in_use: dict[int, dict[str, float | None]] = defaultdict(dict)
    own = Measurement.objects.filter(clip__experiment=experiment, imported=False)
    for clip_id, name, score in own.values_list("clip", "metric", "score"):
        in_use[clip_id][name] = score
    kept: dict[int, dict[str, float | None]] = defaultdict(dict)
    rows = KeptMeasurement.objects.filter(pairing__generation=other)
    for clip_id, name, settings, score in rows.values_list("pairing__clip", "metric", "settings", "score"):
        if settings == experiment.settings_of(name):
            kept[clip_id][name] = score
    known = experiment.known_metrics
    for pairing in other.pairings.select_related("clip").order_by("clip"):
        clip, ours, theirs = pairing.clip, in_use[pairing.clip_id], kept[pairing.clip_id]
        names = ours.keys() | theirs.keys() if clip.refusal or pairing.refusal else ours.keys() & theirs.keys()
        changes = [Change(m, ours.get(name), theirs.get(name)) for name, m in known.items() if name in names]
        found = Alignment.from_json(pairing.aligned) if pairing.aligned else None
        notes = list(found.notes) if found else [f"No numbers. {pairing.refusal}"]
        if changes or not clip.is_reference:
            yield Row(clip, changes, notes, bool(found and clip.alignment and not found.pairs_like(clip.alignment)))


def every_number(experiment: Experiment) -> Export:
    """Also those of settings that the experiment no longer has."""
    current = experiment.generations.in_use()
    number = current.number if current else 1
    table: dict[tuple[int, int, str, str], list[Cell]] = {}
    kept = KeptMeasurement.objects.filter(pairing__generation__experiment=experiment)
    places = ("pairing__generation__number", "pairing__clip", "pairing__clip__name")
    rows = kept.values_list(*places, "metric", "version", "settings", "score")
    for generation, clip, name, metric, version, settings, score in rows:
        table[generation, clip, metric, settings] = [generation, False, name, metric, version, settings, score]
    own = Measurement.objects.filter(clip__experiment=experiment, imported=False)
    for clip, name, metric, version, score in own.values_list("clip", "clip__name", "metric", "version", "score"):
        settings = experiment.settings_of(metric)
        table[number, clip, metric, settings] = [number, True, name, metric, version, settings, score]
    headings = ["generation", "in_use", "clip", "metric", "version", "settings", "value"]
    return Export("Generations", headings, [table[key] for key in sorted(table)])
