"""Freeing a closed experiment's packed copies, and making them again."""

from __future__ import annotations

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from assessments.material import freeing
from assessments.models import Experiment
from assessments.views.access import experiment_view


def _stop(experiment: Experiment) -> None:
    with transaction.atomic():
        experiment.lock()
        if experiment.state == Experiment.State.CLOSED:
            freeing.stop(experiment)


_ACTIONS = {"free": freeing.free, "remake": freeing.remake, "accept": freeing.accept_differing, "stop": _stop}


@experiment_view(post="edit")
def change(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if action := _ACTIONS.get(request.POST.get("action", "")):
        action(experiment)
    return redirect(experiment)


@experiment_view(post="edit")
def remake_one(request: HttpRequest, experiment: Experiment, clip_id: int) -> HttpResponse:
    clip = get_object_or_404(experiment.clips, pk=clip_id)
    freeing.remake(experiment, clip.pk)
    return redirect(clip)
