"""One clip: how it was paired and shown, and what was measured."""

from __future__ import annotations

from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from assessments import intake
from assessments.forms.clips import AlignmentForm
from assessments.models import Clip, Experiment, PlaybackCopy
from assessments.views import files
from assessments.views.access import experiment_view, page


def _clip(experiment: Experiment, clip_id: int) -> Clip:
    return get_object_or_404(experiment.clips.select_related("source", "condition", "playback_copy"), pk=clip_id)


def _why_fixed(clip: Clip) -> str:
    """What observers saw must not change. A clip that was never aligned was never shown."""
    return clip.experiment.why_frozen() if clip.aligned else ""


@experiment_view(get="read", post="edit")
def show(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponse:
    clip = _clip(experiment, clip_id)
    form = AlignmentForm(request.POST if request.method == "POST" else None, initial=vars(clip))
    if form.is_valid():
        with transaction.atomic():
            experiment.lock()
            if reason := _why_fixed(_clip(experiment, clip_id)):
                raise intake.Refused(reason)
            row = experiment.clips.filter(pk=clip.pk, is_reference=False, recipe__isnull=True)
            row.update(**form.cleaned_data)
            intake.realign(experiment, row)
        return redirect(clip)
    held = {each.metric: each for each in clip.measurements.filter(imported=False)}
    return page(
        request,
        experiment,
        "clips/clip.html",
        "clips",
        clip=clip,
        jobs=list(clip.jobs.all()),
        measurements=[(metric, held[metric.name]) for metric in experiment.chosen_metrics if metric.name in held],
        imported=clip.measurements.filter(imported=True).order_by("metric"),
        form=None if _why_fixed(clip) or not clip.file_id or clip.recipe else form,
        frozen=experiment.why_frozen(),
    )


@experiment_view(get="read")
def playback_copy(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponseBase:
    copy = get_object_or_404(PlaybackCopy.objects.select_related("file"), clip=clip_id, clip__experiment=experiment)
    return files.stored_file(request, copy.file, copy.content_type)


@experiment_view(get="read")
def original(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponseBase:
    media = _clip(experiment, clip_id).media
    return files.stored_file(request, media.file, "application/octet-stream", media.name)
