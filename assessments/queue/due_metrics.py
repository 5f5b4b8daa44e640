"""Which metrics each clip is measured with."""

from __future__ import annotations

from django.db.models import QuerySet

from assessments.models import Clip, Experiment, PluginRecord
from assessments.models.clips import ALONE
from metrics.registry import Metric


def by_clip(experiment: Experiment, clips: QuerySet[Clip]) -> dict[int, list[Metric]]:
    """The chosen ones. A clip that is alone has those that need no source, and a reference none unless it is rated.

    Nothing is measured that was not due, so this is where a plug-in's description is stored, ahead of its values.
    """
    chosen = experiment.chosen_metrics
    PluginRecord.objects.keep(chosen)
    for_reference = chosen if experiment.method.reference == "hidden" else []
    due = {
        pk: for_reference if is_reference else chosen for pk, is_reference in clips.values_list("pk", "is_reference")
    }
    for_video = experiment.metrics_without_source
    for_still = [metric for metric in for_video if metric.name != "ti"]
    for pk, frames in clips.filter(ALONE).values_list("pk", "probed__frames"):
        due[pk] = for_still if frames == 1 else for_video
    return due
