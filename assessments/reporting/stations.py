"""The stations at which votes were given, in words. Only what the experimenter recorded is said of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from metrics.words import counted

NO_STATION = 0
"""In place of a station's id, for a vote from any other computer or from a table."""


@dataclass(frozen=True)
class StationFacts:
    name: str
    display: str = ""
    luminance: float | None = None
    distance_cm: float | None = None


def _quoted(names: Sequence[str], joint: str) -> str:
    *others, last = (f"“{name}”" for name in names)
    return f"{', '.join(others)} {joint} {last}" if others else last


def _set_up(station: StationFacts) -> str:
    facts = []
    if station.display:
        facts.append(f"display “{station.display}”")
    if station.luminance is not None:
        facts.append(f"white at {station.luminance:g} cd/m²")
    if station.distance_cm is not None:
        facts.append(f"viewed from {station.distance_cm:g} cm")
    return ", ".join(facts)


def sentences(stations: Mapping[int, StationFacts], votes: Mapping[int, int]) -> Iterator[str]:
    """`votes` has the number that were given at each station, by its id. Alike stations are described together."""
    used = [station for pk, station in stations.items() if votes.get(pk)]
    if not used:
        return
    alike = defaultdict(list)
    for station in used:
        alike[_set_up(station)].append(station.name)
    given_at = f"Votes were given at {counted(len(used), 'station')}"
    if any(alike):
        groups = (f"{_quoted(names, 'and')} ({set_up or 'nothing recorded'})" for set_up, names in alike.items())
        yield f"{given_at}, recorded by the experimenter as follows: {'; '.join(groups)}."
    else:
        yield f"{given_at} ({_quoted(alike[''], 'and')}), with no record of display, luminance or distance."
    if elsewhere := votes.get(NO_STATION):
        yield f"Of {sum(votes.values()):,} votes, {elsewhere:,} came from no set-up station."


def asked_distance(stations: Mapping[int, StationFacts], votes: Mapping[int, int], heights: float) -> str:
    """The clause on the nominal distance, which gives way to a recorded one."""
    are_recorded = [pk in stations and stations[pk].distance_cm is not None for pk in votes]
    asked = f"observers were asked to sit {heights:g} picture heights away"
    if not any(are_recorded):
        return f"; {asked}"
    return "" if all(are_recorded) else f"; where no distance was recorded, {asked}"


def selection(names: Sequence[str], with_no_station: bool, has_hidden_reference: bool) -> str:
    """What a report that is filtered by station says of itself."""
    places = [f"at station {_quoted(names, 'or')}"] if names else []
    if with_no_station:
        places.append("at no set-up station")
    steps = (
        "The differences from hidden references and any screening rest"
        if has_hidden_reference
        else "Any screening rests"
    )
    return f"Only the votes given {' or '.join(places)} are used. {steps} on those alone."
