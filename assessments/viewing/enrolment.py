"""Taking an observer in, and drawing their plan."""

from __future__ import annotations

from collections.abc import Iterable

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from assessments import planning
from assessments.models import Experiment, Observer, Trial, ViewingSession
from assessments.models.tallies import Tally
from assessments.viewing import offered_pairs
from assessments.viewing.counting import tally
from assessments.viewing.readiness import offer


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
    load = _load(experiment) if experiment.clips_per_observer else {}
    sittings = planning.plan(offer(experiment)[0], experiment.design, experiment.seed, observer.number or 1, load)
    for number, planned in enumerate(sittings, 1):
        add_trials(ViewingSession.objects.create(observer=observer, number=number), planned)
    observer.seen_at = timezone.now()  # last, so that the tally takes the new trials in
    observer.save(update_fields=["number", "seen_at"])


def add_trials(session: ViewingSession, planned: Iterable[planning.Planned]) -> None:
    is_active = session.observer.experiment.samples_actively
    Trial.objects.bulk_create(_trial(session, order, each, is_active) for order, each in enumerate(planned))


def _trial(session: ViewingSession, order: int, planned: planning.Planned, is_active: bool) -> Trial:
    trial, pair = Trial(session=session, order=order, role=planned.role), planned.item.pair
    if planned.item.check:
        trial.check_copy_id, trial.reference_side = planned.item.check[1], planned.reference_side
    if not pair:
        trial.clip_id, trial.reference_side = planned.item.id, planned.reference_side
    elif is_active and planned.role == Trial.Role.TEST:
        trial.clip_id = pair[0]
    else:
        trial.clip_id, trial.other_id = pair[::-1] if planned.reference_side == "a" else pair
    return trial


def _held(experiment: Experiment) -> dict[int, int]:
    """The places that are taken, for each item."""
    held = tally.totals(experiment).places
    if experiment.method.is_paired:
        return offered_pairs.load(experiment, held, [item for item in offer(experiment)[0] if not item.check])
    return {clip: count for (clip, _), count in held.items()}


def has_met_aim(experiment: Experiment) -> bool:
    """Whether it follows an aim, which was met when its intervals were last worked out."""
    if not experiment.follows_aim or not experiment.aim:
        return False
    last = Tally.objects.filter(experiment=experiment).values_list("intervals", flat=True).first()
    return bool(last and last["aim"] == experiment.aim and last["more_observers"] == 0)


def places_left(experiment: Experiment) -> int | None:
    """The votes that nobody has given or taken on, of each item's share. None with no share, and 0 at a met aim."""
    if has_met_aim(experiment):
        return 0
    if not experiment.votes_per_clip:
        return None
    held, items = _held(experiment), [item for item in offer(experiment)[0] if not item.check and not item.is_reference]
    return sum(
        max(0, experiment.votes_per_clip - held.get(item.id, 0)) for item in items if not offered_pairs.is_repeat(item)
    )


def _load(experiment: Experiment) -> dict[int, int]:
    load = _held(experiment)
    if experiment.follows_aim and experiment.aim and not experiment.method.is_paired:
        return {clip: load.get(clip, 0) - wanted for clip, wanted in experiment.clips.values_list("pk", "votes_wanted")}
    return load
