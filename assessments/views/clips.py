"""The list of an experiment's sources and clips, and changes to them."""

from __future__ import annotations

from dataclasses import replace

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Min, Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from assessments.forms.clips import RawFormatForm
from assessments.material import intake
from assessments.material.progress import preparation
from assessments.models import Clip, Experiment, Job, Measurement, Source
from assessments.queue import scheduling
from assessments.reporting.clip_plots import activity_plot
from assessments.results.loading import label_and_direction
from assessments.views import files
from assessments.views.access import back, experiment_view, page
from metrics.media.files import RawFormat
from metrics.media.reading.raw import format_in_name
from metrics.words import counted

_PER_PAGE = 50
_COLUMNS, _MOST_COLUMNS = 5, 8


def _listed(request: HttpRequest, experiment: Experiment) -> QuerySet[Clip]:
    clips = experiment.clips.filter(is_reference=False)
    if words := request.GET.get("q", "").replace("\0", "").strip():
        clips = clips.filter(
            Q(name__icontains=words) | Q(source__name__icontains=words) | Q(condition__name__icontains=words)
        )
    if request.GET.get("only") == "problems":
        clips = clips.filter(Q(source=None) | Q(pk__in=experiment.jobs.filter(state=Job.State.FAILED).values("clip")))
    scores = Prefetch("measurements", Measurement.objects.defer("series"))
    related = clips.select_related("source", "condition", "playback_copy").prefetch_related("jobs", scores)
    return related.defer("playback_copy__aligned").order_by("source__name", "name")


@experiment_view(get="read")
def index(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    metrics = experiment.chosen_metrics[:_COLUMNS] if experiment.sources.exclude(probed=None).exists() else []
    clips = Paginator(_listed(request, experiment), _PER_PAGE).get_page(request.GET.get("page"))
    given = (
        Measurement.objects.filter(clip__experiment=experiment, imported=True)
        .values("metric")
        .annotate(first=Min("pk"))
    )
    names = [row["metric"] for row in given.order_by("first")]
    imported, rows = names[: _MOST_COLUMNS - len(metrics)], []
    for clip in clips:
        held = {(each.metric, each.imported): each for each in clip.measurements.all()}
        rows.append((clip, [(metric, held.get((metric.name, False))) for metric in metrics]))
        clip.imported = [held.get((name, True)) for name in imported]  # type: ignore[attr-defined]
    jobs = experiment.jobs.filter(Q(source__isnull=False) | Q(clip__is_reference=True)).select_related("clip")
    sources, prepared = list(experiment.sources.all()), preparation(experiment)
    by_source = {(job.source_id or (job.clip and job.clip.source_id)): [job] for job in jobs.order_by("-state")}
    return page(
        request,
        experiment,
        "clips/index.html",
        "clips",
        sources=sources,
        source_rows=[(source, by_source.get(source.pk, [])) for source in sources],
        clips=clips,
        rows=rows,
        metrics=metrics,
        imported=[label_and_direction(experiment, name)[0] for name in imported],
        unlisted=len(names) - len(imported),
        frozen=experiment.why_frozen(),
        preparation=prepared,
        falsely_paired={each.clip for each in prepared.findings if each.is_false},
    )


@experiment_view(post="edit")
def save_pairing(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """Only what was changed on the page is saved, since a source that arrived meanwhile may have paired the rest."""
    sources = {str(source.pk): source for source in experiment.sources.all()}
    changed = 0
    with intake.editing(experiment):
        for clip in experiment.clips.filter(is_reference=False, recipe__isnull=True).select_related("condition"):
            source, condition, was = (request.POST.get(f"{name}-{clip.pk}") for name in ("source", "condition", "was"))
            if source is not None and condition is not None and was != f"{source}/{condition}":
                intake.pair(clip, sources.get(source), condition.replace("\0", "").strip())
                changed += 1
    messages.success(request, f"The pairing of {counted(changed, 'clip')} was changed.")
    return back(request, experiment)


@experiment_view(post="edit")
def remove_clip(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponse:
    clip = get_object_or_404(experiment.clips, pk=clip_id, is_reference=False)
    intake.remove_clip(clip)
    messages.success(request, f"{clip.name} is removed.")
    return redirect("clips", experiment.pk) if "from_clip" in request.POST else back(request, experiment)


@experiment_view(post="edit")
def remove_source(request: HttpRequest, experiment: Experiment, source_id: int) -> HttpResponse:
    source = get_object_or_404(experiment.sources, pk=source_id)
    intake.remove_source(source)
    messages.success(request, f"{source.name} is removed.")
    return back(request, experiment)


@experiment_view(post="edit")
def retry(request: HttpRequest, experiment: Experiment, job_id: int | None = None) -> HttpResponse:
    scheduling.retry(experiment.jobs.filter(pk=job_id) if job_id else experiment.jobs.all())
    return back(request, experiment)


@experiment_view(get="edit", post="edit")
def raw_format(request: HttpRequest, experiment: Experiment, job_id: int) -> HttpResponse:
    """Asks for the format of a raw file that could not be probed without it."""
    waiting = experiment.jobs.filter(state=Job.State.FAILED, remedy="raw_format").select_related("clip", "source")
    job = get_object_or_404(waiting, pk=job_id)
    media = _subject(job)
    named = format_in_name(media.name)
    size, pix_fmt, fps = (getattr(media.raw, key) or getattr(named, key) for key in ("size", "pix_fmt", "fps"))
    initial = {"size": size and "{}x{}".format(*size), "pix_fmt": pix_fmt, "fps": fps}
    form = RawFormatForm(request.POST or None, initial=initial)
    if not form.is_valid():
        return page(request, experiment, "clips/raw_format.html", "clips", form=form, job=job, media=media)
    given = RawFormat(*(form.cleaned_data[key] for key in ("size", "pix_fmt", "fps")))
    with transaction.atomic():
        chosen = waiting if form.cleaned_data["everywhere"] else waiting.filter(pk=job.pk)
        for each in map(_subject, chosen):
            stated = {key: value for key, value in vars(format_in_name(each.name)).items() if value}
            each.raw = given if each == media else replace(given, **stated)
            each.save(update_fields=["raw_format"])
        scheduling.retry(chosen)
    return redirect("clips", experiment.pk)


def _subject(job: Job) -> Source | Clip:
    media = job.source or job.clip
    assert media
    return media


@experiment_view(get="read")
def thumbnail(request: HttpRequest, experiment: Experiment, sha256: str) -> HttpResponseBase:
    rows = (
        each.filter(thumbnail=sha256).select_related("thumbnail").first()
        for each in (experiment.clips, experiment.sources)
    )
    media = next(filter(None, rows), None)
    response = files.stored_file(request, media.thumbnail if media else None, "image/jpeg")
    if response.status_code == 200:
        response["Cache-Control"] = "private, max-age=31536000, immutable"
    return response


@experiment_view(get="read")
def activity(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    rows = list(experiment.sources.values_list("name", "spatial_information", "temporal_information"))
    moving = [(name, si, ti) for name, si, ti in rows if si is not None and ti is not None]
    return page(request, experiment, "clips/activity.html", "clips", rows=rows, figure=moving and activity_plot(moving))
