"""What a generation that is being measured still lacks."""

from __future__ import annotations

from collections import defaultdict

from django.db.models import Q, QuerySet

from assessments.models import Clip, Experiment, Generation, KeptMeasurement
from assessments.queue import due_metrics
from metrics.registry import Metric

COMPARED = Q(aligned__isnull=False) | ~Q(refusal="")
"""The clips that every new generation must answer for."""


def lacking(experiment: Experiment, generation: Generation, clips: QuerySet[Clip]) -> dict[int, list[Metric]]:
    """By the id of each clip that is not finished, the metrics to measure. It may lack only its pairing."""
    kept = generation.pairings.filter(clip__in=clips)
    refusals = dict(kept.values_list("clip", "refusal"))
    held = defaultdict(set)
    rows = KeptMeasurement.objects.filter(pairing__in=kept).values_list("pairing__clip", "metric", "settings")
    for clip, name, settings in rows:
        if settings == experiment.settings_of(name):
            held[clip].add(name)
    found = {}
    for clip, due in due_metrics.by_clip(experiment, clips.filter(COMPARED)).items():
        wanted = [] if refusals.get(clip) else due
        metrics = [metric for metric in wanted if metric.name not in held[clip]]
        if metrics or clip not in refusals:
            found[clip] = metrics
    return found
