"""Making clips from sources, and marking the sources."""

from __future__ import annotations

import shutil
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from assessments.forms.making import FAMILIES, MarkingForm, RecipeForm
from assessments.material import making
from assessments.models import Experiment, Source
from assessments.views import files
from assessments.views.access import experiment_view, page
from metrics.conditions.recipes import recipe_label, rough_bytes
from metrics.media.files import MediaInfo
from metrics.words import counted

MOST_CLIPS = 5000


def _families_for(sources: Collection[MediaInfo]) -> dict[str, type[RecipeForm]]:
    """The families of conditions that suit at least one of the sources."""
    return {name: form for name, form in FAMILIES.items() if any(form().suits(info.is_still) for info in sources)}


def _ticked(request: HttpRequest, sources: list[Source]) -> list[Source]:
    return [source for source in sources if str(source.pk) in request.GET.getlist("source")]


def _forecast(orders: Sequence[making.Order], probed: Mapping[Source, MediaInfo]) -> dict[str, Any]:
    """What the orders would make, and the room that it would take."""
    return {
        "count": len(orders),
        "conditions": list(dict.fromkeys(recipe_label(order.recipe) for order in orders)),
        "disk": sum(rough_bytes(probed[order.source], order.recipe[-1]) for order in orders),
        "free": shutil.disk_usage(settings.DATA_DIR).free,
    }


@experiment_view(get="edit", post="edit")
def make(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """The choices are in the address. A GET shows what they would make, and a POST makes just that."""
    probed = {source: info for source in experiment.sources.all() if (info := source.info)}
    offered = _families_for(probed.values())
    context = {"frozen": experiment.why_frozen(), "families": {name: form.title for name, form in offered.items()}}
    if not offered:
        return page(request, experiment, "clips/make.html", "clips", **context)
    family = request.GET.get("family", "")
    if family not in offered:
        family = next(iter(offered))
    is_asked = "check" in request.GET
    form = offered[family](request.GET if is_asked else None)
    suited = [source for source, info in probed.items() if form.suits(info.is_still)]
    chosen = _ticked(request, suited) if is_asked else suited
    if form.is_valid() and len(chosen) * sum(map(len, form.recipes)) > MOST_CLIPS:
        form.add_error(None, f"That is more than the limit of {MOST_CLIPS:,} clips at a time.")
    if form.is_valid() and request.method == "POST":
        count = making.order_clips(experiment, chosen, form.recipes)
        messages.success(request, f"The workers are making {counted(count, 'clip')}.")
        return redirect("clips", experiment.pk)
    orders = making.new_orders(experiment, chosen, form.recipes) if form.is_valid() else []
    return page(
        request,
        experiment,
        "clips/make.html",
        "clips",
        **context,
        family=family,
        form=form,
        sources=[(source, source in chosen) for source in suited],
        **_forecast(orders, probed),
    )


@experiment_view(get="read", post="edit")
def marking(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    form = MarkingForm(request.POST or None, initial=experiment.marking)
    if "unmark" in request.POST or form.is_valid():
        making.set_marking(experiment, None if "unmark" in request.POST else form.cleaned_data)
        return redirect("marking", experiment.pk)
    jobs = {job.source_id: [job] for job in experiment.jobs.exclude(source=None)}
    rows = [(source, jobs.get(source.pk)) for source in experiment.sources.all()]
    return page(
        request,
        experiment,
        "clips/marking.html",
        "clips",
        form=form,
        rows=rows,
        uploaded=experiment.clips.filter(is_reference=False, recipe__isnull=True).exclude(file=None).count(),
        frozen=experiment.why_frozen(),
    )


@experiment_view(get="read")
def source_file(request: HttpRequest, experiment: Experiment, source_id: int) -> HttpResponseBase:
    source = get_object_or_404(experiment.sources, pk=source_id)
    return files.stored_file(request, source.file, "application/octet-stream", source.file_name)


@experiment_view(get="read")
def marker_key(request: HttpRequest, experiment: Experiment, source_id: int) -> HttpResponse:
    source = get_object_or_404(experiment.sources, pk=source_id)
    if not source.key:
        raise Http404
    return files.download(source.key.text(), "application/json", f"{source.name} key.json")
