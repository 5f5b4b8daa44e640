"""The page that measures an experiment again, and shows what moved."""

from __future__ import annotations

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments.material import _remeasuring
from assessments.models import Experiment, Job
from assessments.views.access import experiment_view, page


@experiment_view(get="read", post="edit")
def show(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method == "POST":
        if "exchange" in request.POST:
            _remeasuring.exchange(experiment)
        elif _remeasuring.is_outdated(experiment):
            _remeasuring.begin(experiment)
        return redirect("measure-again", experiment.pk)
    rows = list(_remeasuring.rows(experiment))
    jobs = experiment.jobs.filter(kind=Job.Kind.AGAIN)
    return page(
        request,
        experiment,
        "clips/again.html",
        "clips",
        rows=rows,
        moved=sum(any(change.has_moved for change in row.changes) for row in rows),
        waiting=jobs.exclude(state=Job.State.FAILED).count(),
        jobs=jobs.filter(state=Job.State.FAILED),
        is_outdated=_remeasuring.is_outdated(experiment),
        are_adopted=experiment.clips.filter(other_numbers__is_earlier=True).exists(),
    )
