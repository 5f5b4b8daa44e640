"""The wait before each showing, from the player's logs."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from django.db.models import FloatField, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from assessments.models import Experiment, Playback, Trial
from assessments.reporting.waits import Pace, Wait
from assessments.viewing.readiness import LEAD_IN_SECONDS

_LOGGED = ("rest_ms", "vote_ms", "paused")


class _Showing(NamedTuple):
    pk: int
    sitting: int
    role: str
    rest_ms: float | None
    vote_ms: float | None
    paused: float | None


def pace_of(experiment: Experiment) -> Pace:
    longest = experiment.method.timing.vote_max
    return Pace(longest, len(experiment.criteria), experiment.vote_min_seconds, LEAD_IN_SECONDS)


def in_experiment(experiment: Experiment) -> dict[int, Wait]:
    return waits_before(Playback.objects.filter(trial__session__observer__experiment=experiment))


def waits_before(playbacks: QuerySet[Playback]) -> dict[int, Wait]:
    """By the id of each playback that followed straight on from another. `playbacks` must hold all of an observer's."""
    logged = (Cast(KT(f"log__{key}"), FloatField()) for key in _LOGGED)
    in_turn = playbacks.order_by("trial__session__observer_id", "pk")
    rows = in_turn.values_list("pk", "trial__session", "trial__role", *logged)
    found = {}
    for before, showing in pairwise(map(_Showing._make, rows)):
        # A voided showing has no time of voting. It ends in a message, as training does.
        if showing.rest_ms is None or before.vote_ms is None:
            continue
        ends_training = before.role == Trial.Role.TRAINING and showing.role != Trial.Role.TRAINING
        if before.sitting == showing.sitting and not ends_training and not showing.paused:
            found[showing.pk] = Wait(showing.rest_ms / 1000, before.vote_ms / 1000, showing.paused is None)
    return found
