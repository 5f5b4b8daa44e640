"""Taking an observer in, and drawing their plan."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.db.models import Count, Max, Q
from django.utils import timezone

from assessments import planning
from assessments.models import Experiment, Observer, Trial, ViewingSession
from assessments.viewing.readiness import offer

# An observer unheard of for this long no longer holds their unrated clips against the balance.
_ABANDONED_AFTER = timedelta(hours=1)


def free_names(experiment: Experiment, count: int) -> list[str]:
    """The next of observer 001, observer 002, ... Call with the experiment locked."""
    taken = experiment.observers.order_by().values_list("name", flat=True)
    start = 1 + max((int(name[9:]) for name in taken if name[:9] == "observer " and name[9:].isdecimal()), default=0)
    return [f"observer {number:03}" for number in range(start, start + count)]


@transaction.atomic
def invite(experiment: Experiment, count: int) -> list[Observer]:
    """Observers who have a personal link but have not yet come."""
    experiment.lock()
    return Observer.objects.bulk_create(
        Observer(experiment=experiment, name=name) for name in free_names(experiment, count)
    )


@transaction.atomic
def start_preview(experiment: Experiment) -> Observer:
    experiment.lock()
    experiment.observers.filter(kind=Observer.Kind.PREVIEW).delete()
    return Observer.objects.create(experiment=experiment, name="(preview)", kind=Observer.Kind.PREVIEW)


@transaction.atomic
def ensure_plan(observer: Observer) -> None:
    experiment = observer.experiment
    experiment.lock()
    if observer.sessions.exists() or not observer.may_view():
        return
    observer.refresh_from_db(fields=["number"])
    if observer.number is None and observer.kind == Observer.Kind.LIVE:
        observer.number = (experiment.observers.aggregate(last=Max("number"))["last"] or 0) + 1
    observer.seen_at = timezone.now()
    observer.save(update_fields=["number", "seen_at"])
    load = _load(experiment) if experiment.clips_per_observer else {}
    sittings = planning.plan(offer(experiment)[0], experiment.design, experiment.seed, observer.number or 1, load)
    for number, planned in enumerate(sittings, 1):
        add_trials(ViewingSession.objects.create(observer=observer, number=number), planned)


def add_trials(session: ViewingSession, planned: Iterable[planning.Planned]) -> None:
    Trial.objects.bulk_create(
        Trial(session=session, clip_id=each.item.id, order=order, role=each.role, reference_side=each.reference_side)
        for order, each in enumerate(planned)
    )


def _load(experiment: Experiment) -> dict[int, int]:
    under_way = Q(state=Trial.State.PENDING, session__observer__seen_at__gte=timezone.now() - _ABANDONED_AFTER)
    trials = Trial.objects.filter(
        Q(vote__flaw="") | under_way & Q(session__observer__revoked=False),
        clip__experiment=experiment,
        role=Trial.Role.TEST,
        session__observer__exclusion_reason="",
    ).exclude(session__observer__kind=Observer.Kind.PREVIEW)
    load = dict(trials.values_list("clip").annotate(Count("pk")))
    if experiment.follows_aim and experiment.aim:
        return {clip: load.get(clip, 0) - wanted for clip, wanted in experiment.clips.values_list("pk", "votes_wanted")}
    return load
