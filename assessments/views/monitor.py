"""The monitoring page: estimated PSNR over time, from two points' feature files or from a clip's own features."""

from __future__ import annotations

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from assessments.models import Experiment, Measurement
from assessments.reporting.clip_plots import monitor_plot
from assessments.views.access import experiment_view, page
from metrics.estimates import Estimate, estimates_in
from metrics.media.files import MediaError
from metrics.reduced_reference import comparing, files

_MOST_LISTED = 500


class FilesForm(forms.Form):
    first = forms.FileField(label="Features at the sending point")
    second = forms.FileField(label="Features at the receiving point")


class ThresholdForm(forms.Form):
    threshold = forms.FloatField(label="Alarm below (dB)", min_value=0, max_value=60)


def _watch(request: HttpRequest, frames: list[Estimate], fps: float | None) -> dict[str, Any]:
    form = ThresholdForm({"threshold": request.GET.get("threshold", 30)})
    if not form.is_valid():
        return {"threshold_form": form}
    threshold = form.cleaned_data["threshold"]
    alarms = comparing.alarms(frames, threshold)
    rows = [
        {"first": each.first + 1, "last": each.last + 1, "lowest": each.lowest}
        | ({"start": each.first / fps, "seconds": (each.last + 1 - each.first) / fps} if fps else {})
        for each in alarms[:_MOST_LISTED]
    ]
    return {
        "threshold_form": form,
        "overall": comparing.pool(frames)[0],
        "frames": len(frames),
        "figure": monitor_plot(frames, fps, threshold, [(each.first, each.last) for each in alarms]),
        "alarms": rows,
        "alarm_count": len(alarms),
    }


def _compare(form: FilesForm) -> dict[str, Any]:
    uploads = [form.cleaned_data[name] for name in ("first", "second")]
    for each in uploads:
        files.check_size(each.name, each.size)
    first, second = (files.read_features(each.read(), each.name) for each in uploads)
    found = comparing.compare(first, second)
    return {
        "title": f"{second.name} against {first.name}",
        "fps": float(first.fps) if first.fps else None,
        "kbps": found.kbps,
        "notes": found.notes,
        "readings": [(round(each.psnr.decibels, 3), each.psnr.bound) for each in found.frames],
    }


def two_points(request: HttpRequest) -> HttpResponse:
    """The last comparison is kept in the session, so that a new threshold does not need the files again."""
    form = FilesForm(request.POST, request.FILES) if request.method == "POST" else FilesForm()
    if form.is_valid():
        try:
            request.session["monitor"] = _compare(form)
            return redirect("monitor")
        except MediaError as error:
            form.add_error(None, str(error))
    kept = {} if form.errors else request.session.get("monitor", {})
    watched = _watch(request, [Estimate(*each) for each in kept["readings"]], kept["fps"]) if kept else {}
    return render(request, "monitor/two_points.html", {"form": form} | kept | watched)


@experiment_view(get="read")
def own_features(request: HttpRequest, experiment: Experiment, clip_id: int, metric: str) -> HttpResponse:
    rows = Measurement.objects.filter(clip__experiment=experiment, imported=False, metric__in=("rr", "rr_fine"))
    measurement = get_object_or_404(rows.exclude(series={}).select_related("clip__source"), clip=clip_id, metric=metric)
    clip = measurement.clip
    info = clip.source.info if clip.source else None
    watched = _watch(request, estimates_in(measurement.series), float(info.fps) if info and info.fps else None)
    context = {
        "clip": clip,
        "kbps": measurement.details["kbps"],
        "notes": [measurement.note] if measurement.note else [],
    }
    return page(request, experiment, "monitor/clip.html", "clips", **context, **watched)
