"""Which browser is a station, what it has rehearsed, and who sits at it."""

from __future__ import annotations

import hashlib
import json
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from assessments.material.intake import Refused
from assessments.models import Experiment, Observer, Playback, Station, Trial
from assessments.models.experiments import new_token
from assessments.viewing import costs, logs, rehearsal
from assessments.viewing.trials import Rejected

STATES = ("waiting", "loading", "rehearsing", "ready", "failed", "cleared")
"""What a station's page may say of itself."""
_STILL_THERE = timedelta(minutes=1)
_LONGEST_SETTLED = 2000


def find(token: str) -> Station | None:
    return Station.objects.filter(token=token, revoked=False).select_related("experiment").first()


def _change(station: Station, **fields: Any) -> None:
    Station.objects.filter(pk=station.pk).update(**fields)


def _release(station: Station) -> None:
    """Its browser is no longer the station, so further votes there are not recorded as the station's."""
    _change(station, browser_key="", settled={}, rehearsals={}, status={}, seen_at=None)
    station.observers.update(station=None)


@transaction.atomic
def claim(station: Station, former: Station | None) -> str:
    """Makes a browser the station, in place of any other. `former` is what it was until now. Returns its key."""
    if former == station:
        _change(station, settled={}, rehearsals={})
        return station.browser_key
    if former:
        _release(former)
    _release(station)
    _change(station, browser_key=(key := new_token()), seen_at=timezone.now())
    return key


@transaction.atomic
def change_link(station: Station, is_revoked: bool) -> None:
    _release(station)
    _change(station, token=new_token(), revoked=is_revoked)


@transaction.atomic
def delete(station: Station) -> None:
    station.playbacks.filter(trial__session__observer__kind=Observer.Kind.PREVIEW).update(station=None)
    if station.playbacks.exists():
        raise Refused(f"Trials were shown at “{station.name}”, so it stays in the record. You can revoke its link.")
    station.delete()


def material(experiment: Experiment) -> str:
    """Changes with the files, and with the settings that a rehearsal depends on."""
    files = sorted(costs.shown_copies(experiment).values_list("file", "near_file"), key=str)
    showing = [experiment.method_name, experiment.pair_showing, experiment.fits_screen, experiment.allow_scaling]
    sending = [experiment.delivery, experiment.allow_near_lossless, float(experiment.dropped_percent)]
    return hashlib.sha256(json.dumps([files, showing, sending]).encode()).hexdigest()[:16]


def record_rehearsal(station: Station, sent: dict[str, Any]) -> None:
    _change(station, rehearsals=rehearsal.with_result(station.rehearsals, sent), seen_at=timezone.now())


def settle(station: Station, sent: dict[str, Any]) -> None:
    """Keeps what a rehearsal that was passed has settled, with the material and the screen and browser it holds for."""
    kinds = {"delivery": dict, "material": str, "surroundings": str}
    is_whole = all(isinstance(sent.get(key), kind) for key, kind in kinds.items())
    text = json.dumps(sent)
    is_storable = len(text) <= _LONGEST_SETTLED and not any(each in text for each in ("\\u", "NaN", "Infinity"))
    if not is_whole or not is_storable or not logs.is_number(sent.get("loadMs")):
        raise Rejected("malformed", "That is not the outcome of a rehearsal.", 400)
    _change(station, settled={key: sent[key] for key in (*kinds, "loadMs")})


def settled(station: Station) -> dict[str, Any] | None:
    """None if it has not rehearsed the material as it now is."""
    return station.settled if station.settled.get("material") == material(station.experiment) else None


def hear(station: Station, sent: dict[str, Any]) -> None:
    """A word from the station's own page, which also says that nobody is at it."""
    problem = sent.get("problem") or ""
    if sent.get("state") not in STATES or problem not in ("", *logs.LOAD_PROBLEMS):
        raise Rejected("malformed", "That is not a state of a station.", 400)
    numbers = logs.clean_numbers(sent, ("percent", "files", "no_room"))
    _change(station, status=numbers | {"state": sent["state"], "problem": problem}, seen_at=timezone.now())


def seat(observer: Observer, station: Station | None) -> None:
    """Their showings from now on are at this station, or at none."""
    if observer.station_id != (station and station.pk):
        Observer.objects.filter(pk=observer.pk).update(station=station)
    observer.station = station
    if station:
        _change(station, status=station.status | {"observer": observer.pk}, seen_at=timezone.now())


def for_player(station: Station | None) -> dict[str, Any] | None:
    return {"distanceCm": station.distance_cm, "settled": settled(station)} if station else None


def interrupted(station: Station) -> list[Observer]:
    """Those who may go on here by their number: they began at a station, and are not rating at another just now."""
    has_trials_left = Exists(Trial.objects.filter(session__observer=OuterRef("pk"), state=Trial.State.PENDING))
    was_shown_at_one = Exists(Playback.objects.filter(trial__session__observer=OuterRef("pk"), station__isnull=False))
    panel = station.experiment.observers.filter(kind=Observer.Kind.LIVE, revoked=False, participant_id="")
    begun = panel.filter(Q(station__isnull=False) | was_shown_at_one, has_trials_left).select_related("station")
    return [each for each in begun if each.station == station or not _is_rating(each)]


def _is_rating(observer: Observer) -> bool:
    is_seated = observer.station and observer.station.status.get("observer") == observer.pk
    return bool(is_seated and observer.seen_at and timezone.now() - observer.seen_at < _STILL_THERE)
