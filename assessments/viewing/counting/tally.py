"""An experiment's votes and places in sum, at a cost that follows what has changed since they were last read.

Whoever reads brings the sums up to date, so storing a vote neither touches nor waits for them. Every change to an
observer's trials also changes their `seen_at`, and by that and their standing a stale share is known.
"""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet

from assessments.models import Experiment, Observer, Trial
from assessments.models.tallies import Share, Tally
from assessments.viewing.counting import standing
from assessments.viewing.crowd.acceptance import judge_finished

_VERSION = 1  # raise it with any change to what a share holds, or to the rule in standing.py
_BATCH = 100  # observers to a transaction, since on SQLite a vote waits for each
_PLACE = "place "


@dataclass(frozen=True)
class Totals:
    """`votes` and `voters` are of all test trials; of those votes, the `counted` count. The `awaited` still rate."""

    votes: int
    voters: int
    counted: int
    awaited: int
    places: dict[standing.Place, int]
    revision: int


def _basis(experiment: Experiment) -> str:
    clips = list(experiment.clips.order_by("pk").values_list("pk", "name", "source", "is_reference", "published"))
    return hashlib.sha256(repr((_VERSION, experiment.method_name, clips)).encode()).hexdigest()


def _is_unheard_since_counted() -> Q:
    return Q(share__seen_at=F("seen_at")) | Q(share__isnull=False, share__seen_at=None, seen_at=None)


def _stale(experiment: Experiment) -> list[int]:
    """The ids of those whose share is missing or out of date, and of the erased who still have one."""
    is_current = (
        _is_unheard_since_counted()
        & Q(share__counts=F("counts"), share__may_count=F("may_count"))
        & (Q(share__is_there=F("is_there")) | Q(share__has_trials_left=False))
    )
    changed = standing.observers(experiment).alias(is_current=standing.whether(is_current)).filter(is_current=False)
    shares = Share.objects.filter(tally__experiment=experiment)
    erased = shares.filter(~Exists(Observer.objects.filter(pk=OuterRef("observer_id"))))
    return [*changed.values_list("pk", flat=True), *erased.values_list("observer_id", flat=True)]


def _by_observer(rows: QuerySet[Any], observer: str, ids: list[int]) -> dict[int, int]:
    found = rows.filter(**{f"{observer}__in": ids}).values_list(observer).annotate(Count("pk"))
    return defaultdict(int, found)


def _shares(experiment: Experiment, tally: Tally, ids: list[int]) -> list[Share]:
    """Their standing is read before their trials, so a vote that comes in between leaves the share marked stale."""
    people = list(standing.observers(experiment).filter(pk__in=ids).only("experiment", "seen_at"))
    places, voter = standing.places(experiment, people), "trial__session__observer"
    votes = _by_observer(standing.usable_votes(experiment, with_flawed=True), voter, ids)
    usable = _by_observer(standing.usable_votes(experiment), voter, ids)
    pending = _by_observer(Trial.objects.filter(state=Trial.State.PENDING), "session__observer", ids)
    shares = []
    for each in people:
        sums = {f"{_PLACE}{clip} {other}": count for (clip, other), count in places.get(each.pk, {}).items()}
        sums["votes"], sums["voters"] = votes[each.pk], min(1, votes[each.pk])
        sums["counted"] = usable[each.pk] if each.counts else 0
        sums["awaited"] = int(bool(pending[each.pk]) and each.is_there and each.may_count)
        stood = {name: getattr(each, name) for name in ("seen_at", "counts", "may_count", "is_there")}
        shares.append(
            Share(tally=tally, observer_id=each.pk, sums=sums, has_trials_left=bool(pending[each.pk]), **stood)
        )
    return shares


def _locked(experiment: Experiment, basis: str) -> Tally:
    """Within a transaction. One that was counted on another basis begins again."""
    tally = Tally.objects.select_for_update().get_or_create(experiment=experiment)[0]
    if tally.basis != basis:
        tally.shares.all().delete()
        tally.basis, tally.sums, tally.revision = basis, {}, tally.revision + 1
        tally.save(update_fields=["basis", "sums", "revision"])
    return tally


def _counted_votes(shares: list[Share]) -> dict[int, int]:
    return {each.observer_id: each.sums["counted"] for each in shares if each.sums["counted"]}


@transaction.atomic
def _count_again(experiment: Experiment, basis: str, ids: list[int]) -> Tally:
    tally = _locked(experiment, basis)
    replaced = tally.shares.filter(observer_id__in=ids)
    old, new, sums = list(replaced), _shares(experiment, tally, ids), Counter(tally.sums)
    for share in old:
        sums.subtract(share.sums)
    for share in new:
        sums.update(share.sums)
    replaced.delete()
    Share.objects.bulk_create(new)
    tally.sums = {key: count for key, count in sums.items() if count}
    if _counted_votes(old) != _counted_votes(new):
        tally.revision += 1
    tally.save(update_fields=["sums", "revision"])
    return tally


def _up_to_date(experiment: Experiment) -> Tally:
    basis, tallies = _basis(experiment), Tally.objects.filter(experiment=experiment)
    if not tallies.filter(basis=basis).exists():
        _count_again(experiment, basis, [])
    is_unfinished = standing.whether(_is_unheard_since_counted() & Q(share__has_trials_left=True))
    judge_finished(experiment, experiment.observers.alias(is_unfinished=is_unfinished).filter(is_unfinished=False))
    stale = _stale(experiment)
    for start in range(0, len(stale), _BATCH):
        _count_again(experiment, basis, stale[start : start + _BATCH])
    return tallies.first() or Tally()  # it may just have gone back to a draft


def totals(experiment: Experiment) -> Totals:
    tally = _up_to_date(experiment)
    sums, places = Counter(tally.sums), {}
    for key, count in sums.items():
        if key.startswith(_PLACE):
            clip, other = map(int, key.removeprefix(_PLACE).split())
            places[clip, other] = count
    return Totals(sums["votes"], sums["voters"], sums["counted"], sums["awaited"], places, tally.revision)
