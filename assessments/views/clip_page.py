"""One clip: how it was paired and shown, and what was measured."""

from __future__ import annotations

import io
import threading
from contextlib import ExitStack

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.crypto import salted_hmac
from PIL import Image

from assessments.forms.clips import AlignmentForm
from assessments.material import dynamic_range, findings, intake, storage
from assessments.models import Clip, Experiment, PlaybackCopy, PluginRecord
from assessments.reporting import artefacts
from assessments.reporting.clip_plots import frame_plots, map_plot
from assessments.results.loading import label_and_direction
from assessments.viewing import sending
from assessments.views import files
from assessments.views.access import experiment_view, page
from metrics.conditions.recipes import read_recipe, recipe_label
from metrics.maps import MAPS
from metrics.media.convert import to_rgb8
from metrics.media.pairing import Alignment
from metrics.media.playback.delivery import PACKED_TYPE
from metrics.meter import FramePair

# Frames are decoded in the web server, which must keep its cores for votes.
_decoding, _waiting = threading.Semaphore(1), threading.Semaphore(6)


def _clip(experiment: Experiment, clip_id: int) -> Clip:
    return get_object_or_404(experiment.clips.select_related("source", "condition", "playback_copy"), pk=clip_id)


def _why_fixed(clip: Clip) -> str:
    """What observers saw must not change. A clip that was never aligned was never shown."""
    return clip.experiment.why_frozen() if clip.aligned or clip.refusal else ""


def _own_reading(clip: Clip, experiment: Experiment, chosen: str) -> str:
    """A clip that is left at the experiment's way, or put back to it, goes on following the experiment."""
    if not chosen or chosen == clip.reading_under(experiment.as_stored):
        return clip.reading
    usual = Clip.Reading.STORED if experiment.as_stored else Clip.Reading.CORRECTED
    return "" if chosen == usual else chosen


@experiment_view(get="read", post="edit")
def show(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponse:
    clip = _clip(experiment, clip_id)
    reading = clip.reading_under(experiment.as_stored)
    form = AlignmentForm(request.POST if request.method == "POST" else None, initial=vars(clip) | {"reading": reading})
    if form.is_valid():
        with transaction.atomic():
            experiment.lock()
            clip = _clip(experiment, clip_id)
            if reason := _why_fixed(clip):
                raise intake.Refused(reason)
            row = experiment.clips.filter(pk=clip.pk, is_reference=False, recipe__isnull=True)
            row.update(**form.cleaned_data | {"reading": _own_reading(clip, experiment, form.cleaned_data["reading"])})
            intake.realign(experiment, row)
        return redirect(clip)
    held = {each.metric: each for each in clip.measurements.filter(imported=False)}
    due = experiment.metrics_without_source if clip.is_alone else experiment.chosen_metrics
    measurements = [
        (PluginRecord.objects.as_measured(metric, held[metric.name].version), held[metric.name])
        for metric in due
        if metric.name in held
    ]
    return page(
        request,
        experiment,
        "clips/clip.html",
        "clips",
        clip=clip,
        reading=reading,
        findings=findings.findings(experiment, clip),
        hdr_notes=dynamic_range.of_clip(experiment, clip),
        jobs=list(clip.jobs.all()),
        recipe=recipe_label(read_recipe(clip.recipe)) if clip.recipe else "",
        measurements=measurements,
        figures=frame_plots([(metric, each.series) for metric, each in measurements]),
        maps=MAPS,
        artefacts=artefacts.of_clip(
            {metric.name: each.details | {"score": each.score} for metric, each in measurements}
        ),
        map_plots=map_plot(clip.alignment) if clip.alignment and not clip.is_alone else [],
        # In the frames' addresses, so that the browser may keep them until what they show changes.
        version=salted_hmac(
            "frames", repr((clip.file_id, clip.source and clip.source.file_id, clip.aligned))
        ).hexdigest()[:12],
        imported=[
            (label_and_direction(experiment, each.metric)[0], each)
            for each in clip.measurements.filter(imported=True).order_by("metric")
        ],
        form=None if _why_fixed(clip) or not clip.file_id or clip.recipe else form,
        frozen=experiment.why_frozen(),
    )


@experiment_view(get="read")
def frame(request: HttpRequest, experiment: Experiment, clip_id: int, number: int, view: str) -> HttpResponse:
    """Frame `number`, counted from 1 as paired: as it was measured, or with ?shown, as its playback copy has it."""
    clip = _clip(experiment, clip_id)
    alignment, info, open_pairing = clip.alignment, clip.media.info, storage.local_pairing
    if "shown" in request.GET and hasattr(clip, "playback_copy") and clip.playback_copy.aligned:
        alignment, open_pairing = Alignment.from_json(clip.playback_copy.aligned), storage.shown_pairing
    if view not in ("source", "clip", *MAPS) or not alignment or not info or not 1 <= number <= alignment.frames:
        raise Http404
    files.release_database()
    if not _waiting.acquire(blocking=False):
        return files.too_many_downloads()
    with ExitStack() as stack:
        stack.callback(_waiting.release)
        stack.enter_context(_decoding)
        pairing = stack.enter_context(open_pairing(clip))
        if view in ("source", "clip"):
            pixels = to_rgb8(
                pairing.clip_frame(number - 1, info) if view == "clip" else pairing.reference_frame(number - 1)
            )
        else:
            pixels = MAPS[view].draw(
                FramePair(0, pairing.reference_frame(number - 1), pairing.clip_frame(number - 1, info))
            )
        Image.fromarray(pixels).save(content := io.BytesIO(), "PNG", compress_level=1)
    return HttpResponse(content.getvalue(), "image/png", headers={"Cache-Control": "private, max-age=3600"})


@experiment_view(get="read")
def playback_copy(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponseBase:
    copy = get_object_or_404(PlaybackCopy.objects.select_related("file"), clip=clip_id, clip__experiment=experiment)
    if not copy.codec_to_prove:
        return files.stored_file(request, copy.file, copy.content_type)
    carrier = sending.packed_carrier(copy)  # this browser has proved nothing
    return files.packed_frames(copy) if carrier.is_repacked else files.stored_file(request, carrier.file, PACKED_TYPE)


@experiment_view(get="read")
def original(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponseBase:
    media = _clip(experiment, clip_id).media
    return files.stored_file(request, media.file, "application/octet-stream", media.file_name)
