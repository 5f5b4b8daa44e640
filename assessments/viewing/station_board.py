"""How each station stands, in words for the experimenter."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Q
from django.utils import timezone

from assessments.models import Experiment, Observer, Station, Trial
from assessments.viewing import rehearsal
from assessments.viewing.logs import LOAD_PROBLEMS

_SILENT = timedelta(seconds=30)
# Nothing is sent while pictures are shown, nor while an observer reads or rests.
_SILENT_IN_USE = timedelta(minutes=5)
_WORDS = {"waiting": "Waits to be set up", "rehearsing": "Rehearsing", "ready": "Ready", "cleared": "Files cleared"}


@dataclass(frozen=True)
class Row:
    """`done` of `total` trials are those of the `observer` who is at it."""

    station: Station
    readiness: str
    problem: str
    rehearsals: list[str]
    silent_since: datetime | None
    observer: Observer | None
    done: int
    total: int


def _failure(station: Station) -> str:
    problems = [each["problem"] for each in station.rehearsals.values()]
    has_failed_rehearsal = station.status.get("state") == "rehearsing" and problems and all(problems)
    return LOAD_PROBLEMS.get(problems[-1] if has_failed_rehearsal else station.status.get("problem", ""), "")


def _readiness(station: Station) -> tuple[str, str]:
    """Its state, and what is wrong."""
    status = station.status
    if station.revoked:
        return "Link revoked", ""
    if "state" not in status:
        return "Not set up", ""
    if failure := _failure(station):
        return "Failed", failure
    if status["state"] == "loading":
        return f"Loading, {status.get('percent', 0):.0f} %", ""
    if status.get("no_room"):
        counts = f"{status['no_room']:.0f} of {status.get('files', 0):.0f}"
        return "Ready", f"no room for {counts} files, which are fetched for each trial"
    return _WORDS.get(status["state"], "Failed"), ""


def _silent_since(station: Station, observer: Observer | None) -> datetime | None:
    times = [station.seen_at, observer.seen_at if observer else None]
    heard = max((each for each in times if each), default=None)
    if observer:
        patience = _SILENT_IN_USE + timedelta(minutes=station.experiment.break_minutes)
    else:
        patience = _SILENT_IN_USE if station.status.get("state") == "rehearsing" else _SILENT
    return heard if heard and timezone.now() - heard > patience else None


def rows(experiment: Experiment) -> list[Row]:
    stations = list(experiment.stations.all())
    seated = experiment.observers.filter(pk__in=[each.status.get("observer", 0) for each in stations])
    is_over = ~Q(state=Trial.State.PENDING)
    trials = Trial.objects.filter(session__observer__in=seated).values_list("session__observer")
    counted = trials.annotate(done=Count("pk", filter=is_over), total=Count("pk"))
    progress = {observer: (done, total) for observer, done, total in counted}
    by_seat = {(each.station_id, each.pk): each for each in seated}

    def row(station: Station) -> Row:
        observer = by_seat.get((station.pk, station.status.get("observer")))
        readiness, problem = _readiness(station)
        if observer and observer.problem:
            problem = LOAD_PROBLEMS[observer.problem]
        done, total = progress.get(observer.pk, (0, 0)) if observer else (0, 0)
        silent_since = _silent_since(station, observer)
        return Row(station, readiness, problem, rehearsal.in_words(station), silent_since, observer, done, total)

    return [row(station) for station in stations]
