"""The list of an experiment's sources and clips, and changes to them."""

from __future__ import annotations

from dataclasses import replace

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count, Min, Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from assessments.analysis.study import some_names
from assessments.forms import clip_edits
from assessments.forms.clips import CaptionsForm, RawFormatForm
from assessments.interchange.folders import may_hold_sources
from assessments.interchange.listings import CAPTION_LENGTH, read_captions
from assessments.interchange.table import Question, TableError, check_size
from assessments.material import intake, placing, plugin_values
from assessments.material.captions import apply_captions
from assessments.material.progress import preparation
from assessments.models import Clip, Experiment, Job, Measurement, Source
from assessments.queue import scheduling
from assessments.reporting.clip_plots import activity_plot
from assessments.results.loading import label_and_direction
from assessments.views import files
from assessments.views.access import back, experiment_view, page
from metrics.media.files import RawFormat
from metrics.media.reading.raw import format_in_name
from metrics.registry import Metric
from metrics.words import counted

_PER_PAGE = 50
_COLUMNS, _MOST_COLUMNS = 5, 8
_MOST_IN_A_MENU, _MOST_OFFERS = 40, 3
_KINDS = {"training": Q(is_for_training=True), "uncaptioned": Q(caption="")}


def _listed(request: HttpRequest, experiment: Experiment) -> QuerySet[Clip]:
    clips = experiment.clips.filter(is_reference=False)
    if words := request.GET.get("q", "").replace("\0", "").strip():
        clips = clips.filter(
            Q(name__icontains=words) | Q(source__name__icontains=words) | Q(condition__name__icontains=words)
        )
    if request.GET.get("only") == "problems":
        has_problem = Q(pk__in=experiment.jobs.filter(state=Job.State.FAILED).values("clip"))
        clips = clips.filter(has_problem | clip_edits.lacks_what_it_needs(experiment))
    elif only := _KINDS.get(request.GET.get("only", "")):
        clips = clips.filter(only)
    scores = Prefetch("measurements", Measurement.objects.defer("series"))
    related = clips.select_related("source", "condition", "playback_copy__file").prefetch_related("jobs", scores)
    return related.defer("playback_copy__aligned").order_by("source__name", "name")


def _metrics(experiment: Experiment) -> list[Metric]:
    """The chosen ones once there is a source, and until then those that have given values without one."""
    if experiment.sources.exclude(probed=None).exists():
        return experiment.chosen_metrics
    measured = Measurement.objects.filter(clip__experiment=experiment, imported=False)
    return [metric for metric in experiment.metrics_without_source if measured.filter(metric=metric.name).exists()]


def _sources(request: HttpRequest, experiment: Experiment) -> dict[str, object]:
    """A page of the sources, and what a clip's source or scene is chosen from."""
    scenes = experiment.sources.filter(placing.IS_SCENE, pk__in=placing.uploaded(experiment).values("source"))
    listed = experiment.sources.exclude(pk__in=scenes)
    sources = Paginator(listed, _PER_PAGE).get_page(request.GET.get("sources"))
    ids = [source.pk for source in sources]
    jobs = experiment.jobs.filter(Q(source__in=ids) | Q(clip__is_reference=True, clip__source__in=ids))
    by_source = {
        (job.source_id or (job.clip and job.clip.source_id)): [job]
        for job in jobs.select_related("clip").order_by("-state")
    }
    choices = list(experiment.sources.values_list("pk", "name"))
    return {
        "sources": sources,
        "source_rows": [(source, by_source.get(source.pk, [])) for source in sources],
        "scene_count": len(choices) - sources.paginator.count,
        "choices": choices,
        "has_few_choices": len(choices) <= _MOST_IN_A_MENU,
    }


def _folders(experiment: Experiment) -> dict[str, object]:
    sizes = placing.folder_sizes(experiment)
    has_sources = experiment.sources.exclude(placing.IS_SCENE).exists()
    offered = [] if has_sources else [name for name in sizes if may_hold_sources(name)]
    return {"folders": list(sizes.items()), "offered_folders": offered[:_MOST_OFFERS]}


@experiment_view(get="read")
def index(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    metrics = _metrics(experiment)[:_COLUMNS]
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
    prepared = preparation(experiment)
    lacking = experiment.clips.filter(clip_edits.lacks_what_it_needs(experiment), pk__in=[clip.pk for clip in clips])
    return page(
        request,
        experiment,
        "clips/index.html",
        "clips",
        **_sources(request, experiment),
        **_folders(experiment),
        lacking=set(lacking.values_list("pk", flat=True)),
        doubling=placing.doubling_warning(experiment),
        captions_form=CaptionsForm(),
        caption_length=CAPTION_LENGTH,
        counts=experiment.clips.filter(is_reference=False).aggregate(
            captioned=Count("pk", filter=~Q(caption="")), training=Count("pk", filter=Q(is_for_training=True))
        ),
        clips=clips,
        rows=rows,
        metrics=metrics,
        imported=[label_and_direction(experiment, name)[0] for name in imported],
        unlisted=len(names) - len(imported),
        frozen=experiment.why_frozen(),
        preparation=prepared,
        plugin_gaps=plugin_values.gaps(experiment),
        falsely_paired={each.clip for each in prepared.findings if each.is_false},
    )


@experiment_view(post="edit")
def save_pairing(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """Only what was changed on the page is saved, since a source that arrived meanwhile may have paired the rest."""
    with intake.editing(experiment):
        changed = clip_edits.save(experiment, request.POST)
    messages.success(request, f"{counted(changed, 'clip was', 'clips were')} changed.")
    return back(request, experiment)


@experiment_view(post="edit")
def upload_captions(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    form = CaptionsForm(request.POST, request.FILES)
    if not form.is_valid():
        raise intake.Refused("Choose a table of captions that is not empty.")
    file = form.cleaned_data["table"]
    try:
        check_size(file.name, file.size)
        table = read_captions(file.read(), file.name, form.cleaned_data["encoding"])
    except Question as question:
        options = (f"{each.option.removeprefix('--encoding ')} if {each.meaning}" for each in question.readings)
        raise intake.Refused(f"{file.name}: {question.cause} As its encoding, give {'; '.join(options)}.") from None
    except TableError as error:
        raise intake.Refused(str(error)) from None
    outcome = apply_captions(experiment, table)
    notes = list(table.notes)
    if outcome.given:
        messages.success(request, f"{counted(outcome.given, 'clip was', 'clips were')} given a caption.")
    if names := [f"{theirs} as {ours}" for theirs, ours in outcome.renumbered.items()]:
        notes.append(f"Numbers were matched without their leading zeros: {some_names(names, 3)}.")
    if names := outcome.unmatched:
        notes.append(f"{counted(len(names), 'name matches', 'names match')} no clip or scene: {some_names(names)}.")
    if names := outcome.lacking:
        notes.append(f"{counted(len(names), 'clip has', 'clips have')} no caption: {some_names(names)}.")
    for note in notes:
        messages.warning(request, note)
    return back(request, experiment)


@experiment_view(post="edit")
def change_folder(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if folder := request.POST.get("sources", "").replace("\0", ""):
        count = intake.use_as_sources(experiment, folder)
        messages.success(request, f"{folder} now holds {counted(count, 'source')}.")
    else:
        folder = request.POST.get("remove", "").replace("\0", "")
        count = intake.remove_folder(experiment, folder)
        messages.success(request, f"{folder} is removed, with its {counted(count, 'clip')}.")
    return redirect("clips", experiment.pk)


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


@experiment_view(post="edit")
def retry_plugins(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    plugin_values.try_again(experiment)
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
