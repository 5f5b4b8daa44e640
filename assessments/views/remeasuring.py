"""The page that measures an experiment again, shows what moved, and chooses the generation in use."""

from __future__ import annotations

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from assessments.material import findings, generations
from assessments.material.intake import Refused
from assessments.models import Experiment, Generation, Job
from assessments.results.generations import every_number, side_by_side
from assessments.views import files
from assessments.views.access import experiment_view, page


class WishForm(forms.Form):
    """Each wish names its generation, so that one which comes twice, or late, changes nothing."""

    begin = forms.IntegerField(required=False, min_value=1, max_value=10**9)
    as_stored = forms.NullBooleanField()
    stop = forms.IntegerField(required=False, min_value=1, max_value=10**9)
    use = forms.IntegerField(required=False, min_value=1, max_value=10**9)
    turn = forms.IntegerField(required=False)


def _grant(request: HttpRequest, experiment: Experiment) -> None:
    form = WishForm(request.POST)
    if not form.is_valid():
        raise Refused(generations.STALE)
    wish = form.cleaned_data
    if wish["use"]:
        generations.use(experiment, wish["use"], wish["turn"] or 0)
    elif wish["stop"]:
        generations.stop(experiment, wish["stop"])
    elif "exchange" in request.POST:  # from an earlier release's page, which did not say what for
        raise Refused(generations.why_no_exchange(experiment) or generations.STALE)
    else:
        generations.begin(experiment, wish["as_stored"], wish["begin"])


def _compared(request: HttpRequest, others: list[Generation]) -> Generation | None:
    """The one asked for, or else the newest that could be used."""
    asked = [each for each in others if str(each.number) == request.GET.get("with")]
    usable = [each for each in others if each.may_be_used]
    return next(reversed(asked or usable or others), None)


@experiment_view(get="read", post="edit")
def show(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    if request.method == "POST":
        _grant(request, experiment)
        return redirect("measure-again", experiment.pk)
    if "csv" in request.GET:
        return files.csv_download(every_number(experiment), f"{experiment.name[:80]} generations.csv")
    in_use, listed = experiment.generations.in_use(), list(experiment.generations.all())
    other = _compared(request, [each for each in listed if each != in_use])
    rows = list(side_by_side(experiment, other)) if other else []
    found = findings.findings(experiment)
    jobs = experiment.jobs.filter(kind__in=(Job.Kind.AGAIN, Job.Kind.MEASURE))
    is_outdated = generations.is_outdated(experiment)
    return page(
        request,
        experiment,
        "clips/again.html",
        "clips",
        generations=listed,
        in_use=in_use,
        other=other,
        rows=rows,
        moved=sum(row.has_moved for row in rows),
        findings=found,
        warnings=findings.warnings(experiment, found),
        waiting=jobs.exclude(state=Job.State.FAILED).count(),
        jobs=jobs.filter(state=Job.State.FAILED),
        hindrance=generations.why_no_exchange(experiment) if other else "",
        is_outdated=is_outdated,
        corrected=findings.corrected_earlier(experiment) if is_outdated else [],
        ways=generations.ways_to_begin(experiment),
        next_number=generations.next_number(experiment),
    )
