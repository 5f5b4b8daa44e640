"""Who holds each of Mechanical Turk's assignments, and what may safely be done with it.

An id is no worker's own: once returned or timed out, it goes to the next who accepts. Only its last holder can hand it
in. A wrong rejection harms a worker's record, so an assignment that is in doubt is left to the experimenter.

An observer's `platform` has their `assignment` and `hit`, the `earlier` ones, and whether it was `passed_on` since.
A record with no `earlier` is from a release that noted only the first assignment.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from assessments.models import Experiment, Observer

APPROVE, REJECT = "approve", "reject"
_MOST_EARLIER = 20


def _taken(observer: Observer) -> list[dict[str, str]]:
    """The latest last."""
    platform = observer.platform
    if not platform.get("assignment"):
        return []
    return [*platform.get("earlier", []), {"assignment": platform["assignment"], "hit": platform.get("hit", "")}]


def has_taken(observer: Observer, assignment: str) -> bool:
    return any(each["assignment"] == assignment for each in _taken(observer))


def pass_on(experiment: Experiment, assignment: str, worker: str) -> None:
    """Whoever else held it has lost it. Records nothing of `worker`, who may not have consented."""
    for other in experiment.observers.filter(platform__assignment=assignment).exclude(participant_id=worker):
        if not other.platform.get("passed_on"):
            Observer.objects.filter(pk=other.pk).update(platform=other.platform | {"passed_on": True})


def take(observer: Observer, assignment: str, hit: str) -> None:
    pass_on(observer.experiment, assignment, observer.participant_id)
    earlier = [each for each in _taken(observer) if each["assignment"] != assignment][-_MOST_EARLIER:]
    platform = {"assignment": assignment, "hit": hit, "earlier": earlier, "passed_on": False}
    if platform != observer.platform:
        observer.platform = platform
        observer.save(update_fields=["platform"])


@dataclass(frozen=True)
class Worker:
    """`deserves` is APPROVE, REJECT, or None while there is no decision on them."""

    observer: Observer
    deserves: str | None
    has_finished: bool
    reason: str = ""


@dataclass(frozen=True)
class Assignment:
    """`worker` is the last observer known to have held it. With no `action`, the `note` says why."""

    id: str
    hit: str
    worker: Worker
    action: str | None
    note: str


def settle(workers: Sequence[Worker]) -> list[Assignment]:
    """One for each id, so that none can be both approved and rejected."""
    holders: dict[str, list[Worker]] = defaultdict(list)
    hits = {}
    for worker in sorted(workers, key=lambda each: (each.observer.consented_at, each.observer.pk)):
        for taken in _taken(worker.observer):
            holders[taken["assignment"]].append(worker)
            hits[taken["assignment"]] = taken["hit"]
    last = {assignment: _last_holder(assignment, held) for assignment, held in holders.items()}
    adrift = [each for each in workers if _may_hold_an_unknown_one(each, last)]
    found = []
    for assignment, worker in last.items():
        others = [each for each in holders[assignment] if each is not worker]
        doubt = _doubt(assignment, worker, others, adrift)
        found.append(Assignment(assignment, hits[assignment], worker, None if doubt else worker.deserves, doubt))
    return found


def _last_holder(assignment: str, holders: list[Worker]) -> Worker:
    """One who was seen to take it and not to lose it, or else the last to begin."""
    for worker in reversed(holders):
        platform = worker.observer.platform
        if platform["assignment"] == assignment and platform.get("passed_on") is False:
            return worker
    return holders[-1]


def _may_hold_an_unknown_one(worker: Worker, last: dict[str, Worker]) -> bool:
    """They lost their assignment at a time when taking another left no record."""
    platform = worker.observer.platform
    if not platform.get("assignment") or "earlier" in platform or worker.deserves != APPROVE:
        return False
    return last[platform["assignment"]] is not worker


def _was_there_later(one: Observer, other: Observer) -> bool:
    return not (one.seen_at and other.seen_at) or one.seen_at >= other.seen_at


def _doubt(assignment: str, worker: Worker, others: list[Worker], adrift: list[Worker]) -> str:
    observer = worker.observer
    if (latest := observer.platform["assignment"]) != assignment:
        return f"They went on to assignment {latest}."
    if observer.platform.get("passed_on"):
        return "Another worker has accepted it since."
    if not worker.deserves:
        return "They have not finished."
    if worker.deserves == APPROVE:
        return ""
    if not worker.has_finished:
        return "They never reached the end, so whoever hands it in may be another worker."
    rivals = [each for each in others if each.deserves != REJECT and _could_have_it_back(each, assignment, observer)]
    if "earlier" not in observer.platform:
        rivals += [each for each in adrift if _was_there_later(each.observer, observer)]
    if rivals:
        return f"It may have been handed in by {rivals[0].observer.name}, who is not rejected."
    return ""


def _could_have_it_back(earlier: Worker, assignment: str, holder: Observer) -> bool:
    """They took no other, and either have a code to hand in or were rating after its holder had stopped."""
    if earlier.observer.platform["assignment"] != assignment:
        return False
    return earlier.has_finished or _was_there_later(earlier.observer, holder)
