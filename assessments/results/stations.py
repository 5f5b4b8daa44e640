"""Which votes were given at which station."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

from django.db.models import Count, Q, QuerySet

from assessments.models import Experiment, Vote
from assessments.reporting.stations import NO_STATION, StationFacts, selection
from assessments.viewing.counting import standing

NO_STATION_LABEL = "No set-up station"


def at(stations: Collection[int], path: str = "playback__station") -> Q:
    """With none chosen, all pass. `path` leads from the rows to their station."""
    if not stations:
        return Q()
    chosen = Q(**{f"{path}__in": stations})
    return chosen | Q(**{f"{path}__isnull": True}) if NO_STATION in stations else chosen


def facts(experiment: Experiment) -> dict[int, StationFacts]:
    rows = experiment.stations.values_list("pk", "name", "display", "luminance", "distance_cm", named=True)
    return {row.pk: StationFacts(row.name, row.display, row.luminance, row.distance_cm) for row in rows}


def votes_by_observer(votes: QuerySet[Vote]) -> dict[int, dict[int, int]]:
    """By the ids of an observer and a station, how many of these votes they gave there."""
    columns = ("trial__session__observer", "playback__station")
    found: dict[int, dict[int, int]] = defaultdict(dict)
    for observer, station, count in votes.values_list(*columns).annotate(Count("pk")).order_by(*columns):
        found[observer][station or NO_STATION] = count
    return dict(found)


def offered(experiment: Experiment) -> dict[int, str]:
    """By id, the names that a report can be filtered by. Empty if no test vote came from a station."""
    names = dict(experiment.stations.values_list("pk", "name"))
    if not names:
        return {}
    votes = standing.usable_votes(experiment, with_flawed=True)
    used = set(votes.values_list("playback__station", flat=True).distinct())
    found = {pk: name for pk, name in names.items() if pk in used}
    return found | {NO_STATION: NO_STATION_LABEL} if found and None in used else found


def selection_in_words(experiment: Experiment, stations: Collection[int]) -> str:
    if not stations:
        return ""
    names = list(experiment.stations.filter(pk__in=stations).values_list("name", flat=True))
    return selection(names, NO_STATION in stations, experiment.method.reference == "hidden")


def observers_by_station(experiment: Experiment) -> dict[str, list[str]]:
    """By a station's name, the names of those who gave all their test votes there."""
    if not (stations := offered(experiment)):
        return {}
    names = dict(experiment.observers.values_list("pk", "name"))
    found = defaultdict(list)
    for observer, (station, *others) in votes_by_observer(standing.usable_votes(experiment)).items():
        if not others and station in stations and observer in names:
            found[stations[station]].append(names[observer])
    return dict(found)
