"""The experimenter's view of the panel: links, live progress and playback health."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from assessments.interchange.export import Export, to_csv
from assessments.material.intake import Refused
from assessments.models import Experiment, Observer, Playback, Trial, ViewingSession
from assessments.models.experiments import new_token
from assessments.reporting.waits import Wait
from assessments.results.waits import waits_before
from assessments.viewing import enrolment, rehearsal
from assessments.viewing.counting import standing, tally
from assessments.viewing.crowd import acceptance, entry
from assessments.viewing.logs import FAULTS, LOAD_PROBLEMS
from assessments.views import files
from assessments.views.access import back, experiment_view, page, whole_address
from assessments.views.experiments import crowd_context, link_context

_MOST_INVITED = 1000


def _panel(experiment: Experiment) -> QuerySet[Observer]:
    return experiment.observers.exclude(kind=Observer.Kind.PREVIEW)


def _progress(experiment: Experiment, observers: list[Observer]) -> list[dict[str, Any]]:
    trials = Trial.objects.filter(session__observer__in=observers).values("session__observer")
    counts = trials.annotate(
        total=Count("pk"),
        done=Count("pk", filter=~Q(state=Trial.State.PENDING)),
        votes=Count("vote", filter=Q(role=Trial.Role.TEST, vote__flaw="")),
        flagged=Count("pk", filter=Q(state=Trial.State.FLAGGED) | Q(vote__flaw__gt="")),
        missed=Count("pk", filter=Q(state=Trial.State.MISSED)),
    )
    by_observer = {row["session__observer"]: row for row in counts}
    faults = defaultdict(list)
    spoiled = Playback.objects.filter(trial__session__observer__in=observers).exclude(fault="")
    for observer, fault, count in spoiled.values_list("trial__session__observer", "fault").annotate(Count("pk")):
        faults[observer].append(f"{FAULTS[fault]} ({count})")
    sessions = ViewingSession.objects.filter(observer__in=observers).exclude(display={})
    displays = dict(sessions.values_list("observer", "display"))
    standings = standing.standings(experiment, [each.pk for each in observers])
    return [
        {"observer": each, "faults": faults[each.pk], "display": displays.get(each.pk)}
        | {
            "problem": LOAD_PROBLEMS.get(each.problem),
            "standing": standings.get(each.pk),
            "entry": acceptance.entry_in_words(each),
            "rehearsals": rehearsal.in_words(each),
            **by_observer.get(each.pk, {}),
        }
        for each in observers
    ]


@experiment_view(get="read")
def index(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    observers = Paginator(_panel(experiment), 100).get_page(request.GET.get("page"))
    context = {"observers": observers, "rows": _progress(experiment, list(observers))} | link_context(
        request, experiment
    )
    return page(request, experiment, "observers/index.html", "observers", crowd=crowd_context(experiment), **context)


@experiment_view(get="read")
def show(request: HttpRequest, experiment: Experiment, observer_id: int) -> HttpResponse:
    observer = get_object_or_404(_panel(experiment), pk=observer_id)
    trials = Trial.objects.filter(session__observer=observer).select_related(
        "session", "clip", "other", "check_copy", "vote"
    )
    listed = Paginator(trials.prefetch_related("playbacks__station").order_by("session__number", "order"), 200)
    shown = listed.get_page(request.GET.get("page"))
    playbacks = Playback.objects.filter(trial__session__observer=observer)
    waits = waits_before(playbacks)
    return page(
        request,
        experiment,
        "observers/observer.html",
        "observers",
        row=_progress(experiment, [observer])[0],
        observer=observer,
        trials=shown,
        trial_rows=[(trial, _health(trial, waits), _further(experiment, trial)) for trial in shown],
        has_stations=playbacks.exclude(station=None).exists(),
        link=whole_address(request, observer.get_absolute_url()),
    )


def _further(experiment: Experiment, trial: Trial) -> list[float | None]:
    """The answers to each question after the first."""
    answers = trial.vote.further if hasattr(trial, "vote") else {}
    return [answers.get(each.key) for each in experiment.criteria[1:]]


def _health(trial: Trial, waits: dict[int, Wait]) -> dict[str, Any]:
    playbacks = list(trial.playbacks.all())
    last = max(playbacks, key=lambda each: (bool(each.ended_at), each.pk), default=None)
    log = last.log if last else {}
    return {
        "station": last.station if last else None,
        "wait_seconds": waits[last.pk].seconds if last and last.pk in waits else None,
        "faults": [FAULTS[each.fault] for each in playbacks if each.fault],
        "phases": [(phase["show"], phase.get("ms", 0) / 1000) for phase in log.get("phases", [])],
        "frames": sum(phase.get("frames", 0) for phase in log.get("phases", [])),
        "dropped": sum(phase.get("dropped", 0) for phase in log.get("phases", [])),
        "vote_seconds": log["vote_ms"] / 1000 if "vote_ms" in log else None,
    }


@experiment_view(post="edit")
def invite(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    count = request.POST.get("count", "")
    if not count.isdecimal() or len(count) > 4 or not 0 < int(count) <= _MOST_INVITED:
        raise Refused(f"Ask for 1 to {_MOST_INVITED} personal links at a time.")
    enrolment.invite(experiment, int(count))
    return redirect("observers", experiment.pk)


@experiment_view(get="edit")
def links(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    observers = experiment.observers.filter(kind=Observer.Kind.LIVE, revoked=False)
    rows = [(each.name, whole_address(request, each.get_absolute_url())) for each in observers]
    return files.download(
        to_csv(Export("Links", ["observer", "link"], rows)), "text/csv", f"{experiment.name} links.csv"
    )


@experiment_view(get="edit")
def qr_code(request: HttpRequest, experiment: Experiment, observer_id: int | None = None) -> HttpResponse:
    if observer_id is None:
        return files.qr_code(link_context(request, experiment)["link"])
    return files.qr_code(
        whole_address(request, get_object_or_404(_panel(experiment), pk=observer_id).get_absolute_url())
    )


@experiment_view(post="edit")
def change_link(request: HttpRequest, experiment: Experiment) -> HttpResponse:
    """The old open link stops working either way. Observers who came by it keep their own."""
    Experiment.objects.filter(pk=experiment.pk).update(link_token=new_token(), link_enabled="enable" in request.POST)
    return back(request, experiment)


@experiment_view(post="edit")
def change(request: HttpRequest, experiment: Experiment, observer_id: int) -> HttpResponse:
    observer = get_object_or_404(_panel(experiment), pk=observer_id)
    row, action = _panel(experiment).filter(pk=observer.pk), request.POST.get("action")
    if action == "exclude":
        if not (reason := request.POST.get("reason", "").replace("\0", "").strip()):
            raise Refused("Give a reason for the exclusion. It is recorded, and appears in the report.")
        row.update(exclusion_reason=reason[:500])
    elif action == "include":
        row.update(exclusion_reason="", accepted_by_hand=False)
    elif action == "accept":
        if entry.waive(observer):
            messages.success(request, f"{observer.name} may go on, by their own link. The other checks still hold.")
        else:
            row.update(exclusion_reason="", accepted_by_hand=True)
    elif action in ("revoke", "renew"):
        row.filter(kind=Observer.Kind.LIVE).update(token=new_token(), revoked=action == "revoke")
    elif action == "erase":
        if "sure" not in request.POST:
            raise Refused("Tick the box to confirm. Nothing was erased.")
        observer.delete()
        experiment.cached_reports.all().delete()
        tally.totals(experiment)  # which drops their share
        messages.success(request, f"{observer.name} is erased, with all their votes and answers.")
        return redirect("observers", experiment.pk)
    return back(request, experiment)
