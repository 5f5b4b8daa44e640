"""The values that plug-ins did not give, and trying for them again."""

from __future__ import annotations

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Count, QuerySet

from assessments.models import Experiment, Measurement
from assessments.queue.scheduling import schedule
from metrics.registry import is_plugin


@dataclass(frozen=True)
class Gap:
    """`why` is the commonest reason."""

    label: str
    clips: int
    why: str


def _missing(experiment: Experiment) -> QuerySet[Measurement]:
    names = [metric.name for metric in experiment.chosen_metrics if is_plugin(metric)]
    return Measurement.objects.filter(clip__experiment=experiment, imported=False, metric__in=names, score=None)


def gaps(experiment: Experiment) -> list[Gap]:
    counted = list(_missing(experiment).values("metric", "note").annotate(clips=Count("pk")).order_by("-clips", "note"))
    found = []
    for metric in experiment.chosen_metrics:
        if reasons := [row for row in counted if row["metric"] == metric.name]:
            found.append(Gap(metric.label, sum(row["clips"] for row in reasons), reasons[0]["note"]))
    return found


@transaction.atomic
def try_again(experiment: Experiment) -> None:
    """Only rows that hold no number go, so nothing that may have been published moves."""
    experiment.lock()
    _missing(experiment).delete()
    schedule(experiment)
