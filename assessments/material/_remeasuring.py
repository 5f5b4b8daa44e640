"""Measuring an experiment again, as this release would, beside the numbers that may have been published."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.db.models import Q

from assessments.material.intake import Refused
from assessments.models import Clip, Experiment, Job, Measurement
from assessments.queue.scheduling import _paired_by_an_earlier_release, enqueue, new_job, schedule
from metrics.registry import METRICS, Metric

_FIELDS = ("version", "score", "series", "details", "note")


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
    clip: Clip
    changes: list[Change]
    notes: list[str]


def is_outdated(experiment: Experiment) -> bool:
    earlier = Q(pk=None)
    for metric in experiment.chosen_metrics:
        earlier |= Q(metric=metric.name, version__lt=metric.version)
    measurements = Measurement.objects.filter(earlier, clip__experiment=experiment, imported=False)
    return (_paired_by_an_earlier_release(experiment).exists() or measurements.exists()) and bool(
        experiment.why_frozen()
    )


def begin(experiment: Experiment) -> None:
    clips = experiment.clips.filter(aligned__isnull=False, source__isnull=False)
    enqueue([new_job(experiment, Job.Kind.AGAIN, clip) for clip in clips])


def rows(experiment: Experiment) -> Iterator[Row]:
    for clip in experiment.clips.filter(other_numbers__isnull=False):
        other: dict[str, Any] = clip.other_numbers or {}
        in_use = dict(clip.measurements.filter(imported=False).values_list("metric", "score"))
        found = other.get("measurements", {})
        changes = [
            Change(m, in_use[m.name], found[m.name]["score"])
            for m in METRICS.values()
            if m.name in in_use and m.name in found
        ]
        if changes or not clip.is_reference:
            yield Row(clip, changes, [other["refused"]] if "refused" in other else other["aligned"]["notes"])


@transaction.atomic
def exchange(experiment: Experiment) -> None:
    """Puts the other numbers into use, and keeps those that were. Playback copies stay: observers saw them."""
    experiment.lock()
    if experiment.jobs.filter(kind__in=(Job.Kind.AGAIN, Job.Kind.MEASURE)).exclude(state=Job.State.FAILED).exists():
        raise Refused("Some clips are still being measured.")
    for clip in experiment.clips.filter(other_numbers__has_key="aligned").select_related("source"):
        other: dict[str, Any] = clip.other_numbers or {}
        own, media = clip.measurements.filter(imported=False), clip.media
        held = {row.metric: {name: getattr(row, name) for name in _FIELDS} for row in own}
        kept = {
            "probed": media.probed,
            "aligned": clip.aligned,
            "measurements": held,
            "is_earlier": not other.get("is_earlier"),
        }
        own.delete()
        Measurement.objects.bulk_create(
            Measurement(clip=clip, metric=name, **fields) for name, fields in other["measurements"].items()
        )
        media.probed, clip.aligned, clip.other_numbers = other["probed"], other["aligned"], kept
        media.save(update_fields=["probed"])
        clip.save(update_fields=["aligned", "other_numbers"])
    schedule(experiment)


def forget(experiment: Experiment, metrics: list[str]) -> None:
    """Their settings have changed, so values that are not in use must not come back either."""
    for clip in experiment.clips.filter(other_numbers__has_key="measurements"):
        for name in metrics:
            (clip.other_numbers or {})["measurements"].pop(name, None)
        clip.save(update_fields=["other_numbers"])
