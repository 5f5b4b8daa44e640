"""Which caption a trial shows. It has one for all its pictures, so that no caption can tell them apart.

A reference's own caption is never shown, and a gold or a trap has that of the clip it was made from.
"""

from __future__ import annotations

from collections.abc import Iterator

from django.db.models import Count, Max, Min, QuerySet
from django.db.models.functions import Length

from assessments.analysis.study import some_names
from assessments.models import Clip, Experiment, Trial
from metrics.words import counted


def of_trial(experiment: Experiment, trial: Trial) -> str:
    clip = trial.clip
    if experiment.method.is_paired:
        return _shared(clip.source_id)
    return _commonest(clip.source_id) if clip.is_reference else clip.caption


def _shared(source: int | None) -> str:
    """The same in every pair of a source. Were it to follow the pair, it would tell which clips are in it."""
    clips = Clip.objects.filter(source=source, is_reference=False).exclude(caption="")
    found = list(clips.order_by().values_list("caption", flat=True).distinct()[:2])
    return found[0] if len(found) == 1 else ""


def _commonest(source: int | None) -> str:
    """Having none counts as a caption, so a hidden reference always looks like the largest group of its clips."""
    clips = Clip.objects.filter(source=source, is_reference=False)
    ranked = clips.values("caption").annotate(clips=Count("pk"), first=Min("pk")).order_by("-clips", "first")
    return next((each["caption"] for each in ranked[:1]), "")


def _captioned(experiment: Experiment) -> QuerySet[Clip]:
    return experiment.clips.filter(is_reference=False).exclude(caption="")


def longest(experiment: Experiment) -> int:
    """In characters."""
    return _captioned(experiment).aggregate(longest=Max(Length("caption")))["longest"] or 0


def warnings(experiment: Experiment) -> Iterator[str]:
    method = experiment.method
    if not method.is_paired and method.reference != "hidden":
        return
    by_source = _captioned(experiment).exclude(source=None).values("source__name").order_by("source__name")
    mixed = by_source.annotate(captions=Count("caption", distinct=True)).filter(captions__gt=1)
    if not (names := list(mixed.values_list("source__name", flat=True))):
        return
    if method.is_paired:
        outcome = "Their pairs are shown with none, since it would tell the clips apart."
    else:
        outcome = "The hidden reference is shown with the commonest."
    yield (
        f"The clips of {counted(len(names), 'source')} differ in their captions: {some_names(names, 3)}. "
        f"{outcome} Give all the clips of a source one caption."
    )
