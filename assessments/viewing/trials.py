"""An observer's way through their trials. Every change holds the observer's lock, and may be asked for twice."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from assessments import planning
from assessments.methods import Scale
from assessments.models import Experiment, Observer, Playback, PlaybackCopy, Trial, ViewingSession, Vote
from assessments.viewing import costs, logs
from assessments.viewing.counting import sampling
from assessments.viewing.crowd import entry
from assessments.viewing.enrolment import add_trials
from assessments.viewing.readiness import LEAD_IN_SECONDS, plan_items, showing_seconds
from metrics.media.playback.shown import EXACT, REMOTE
from metrics.words import counted

MOST_REPEATS = 2


class Rejected(Exception):
    """`code` is for the player, which has its own words for the observer."""

    def __init__(self, code: str, message: str, status: int = 409) -> None:
        super().__init__(message)
        self.code, self.status = code, status


_OF_TRIAL = ("session", "clip__playback_copy__file")
_BULKY = (
    "clip__probed",
    "clip__aligned",
    "clip__recipe",
    "clip__made",
    "clip__raw_format",
    "clip__playback_copy__notes",
    "clip__playback_copy__sample_sums",
    "clip__playback_copy__aligned",
    "clip__playback_copy__source_probed",
)


def find_observer(token: str) -> Observer | None:
    return next(iter(Observer.objects.filter(token=token, revoked=False).select_related("experiment").order_by()), None)


def ahead(observer: Observer) -> list[Trial]:
    """The current trial and the one after it, as far as there are any."""
    trials = Trial.objects.filter(session__observer=observer.pk, state=Trial.State.PENDING)
    return list(trials.select_related(*_OF_TRIAL).defer(*_BULKY).order_by("session__number", "order")[:2])


def ready_ahead(observer: Observer) -> list[Trial]:
    """The same, with their pairs chosen. That is no part of storing a vote, so it cannot cost one."""
    found = ahead(observer)
    if not observer.experiment.samples_actively or all(each.other_id for each in found):
        return found
    with _locked(observer):
        for trial in ahead(observer):
            if not trial.other_id:
                sampling.choose(observer, trial)
        return ahead(observer)


def copies(observer: Observer, trial: Trial) -> dict[str, PlaybackCopy]:
    """What each slot of the trial shows."""
    shown = _ordinary_copies(observer, trial)
    if trial.check_copy:
        slot = "b" if "b" in shown and trial.reference_side != "b" else "a"
        shown[slot] = trial.check_copy.in_place_of(shown[slot])
    return shown


def _ordinary_copies(observer: Observer, trial: Trial) -> dict[str, PlaybackCopy]:
    clip = trial.clip.playback_copy
    if not observer.experiment.method.is_double:
        return {"a": clip}
    if trial.other_id:
        return {"a": clip, "b": PlaybackCopy.objects.select_related("file").get(clip=trial.other_id)}
    reference = PlaybackCopy.objects.select_related("file").get(
        clip__source=trial.clip.source_id, clip__is_reference=True
    )
    return {"a": clip, "b": reference} if trial.reference_side == "b" else {"a": reference, "b": clip}


def seconds_of_trial(observer: Observer, trial: Trial) -> float:
    shown = copies(observer, trial)
    return showing_seconds(observer.experiment, shown.get("b", shown["a"]), shown["a"] if "b" in shown else None)


def faults_so_far(trial: Trial) -> int:
    return Playback.objects.filter(trial=trial.pk).exclude(fault="").count()


@contextmanager
def _locked(observer: Observer) -> Iterator[None]:
    with transaction.atomic():
        Observer.objects.filter(pk=observer.pk).update(seen_at=timezone.now(), problem="")
        yield


def start(observer: Observer, trial_key: str, display: Any, near_lossless: bool = False) -> tuple[Playback, bool]:
    """Begins a showing of the current trial. Also says whether this is its last chance."""
    with _locked(observer):
        trial = next(iter(ahead(observer)), None)
        if not observer.may_view():
            raise Rejected("closed", "The experiment is not open.")
        if not trial or trial.key != trial_key:
            raise Rejected("moved_on", "That is not this observer's current trial.")
        if not entry.is_cleared(observer):
            raise Rejected("unchecked", "The checks before the first trial have not been passed.")
        if (display := logs.clean_display(display)) and display != trial.session.display:
            ViewingSession.objects.filter(pk=trial.session_id).update(display=display)
        psnr = costs.lowest_psnr(list(copies(observer, trial).values()), near_lossless)
        delivery = EXACT if psnr is None else costs.NEAR_LOSSLESS if costs.may_pack(observer.experiment) else REMOTE
        playback = Playback.objects.create(trial=trial, delivery=delivery, psnr=psnr, station_id=observer.station_id)
        return playback, faults_so_far(trial) >= MOST_REPEATS


def _playback(observer: Observer, trial_key: str, playback_key: Any) -> Playback:
    is_key = isinstance(playback_key, str) and playback_key.isascii() and playback_key.isprintable()
    playbacks = Playback.objects.select_related("trial__session", "trial__clip__playback_copy")
    playbacks = playbacks.defer(*(f"trial__{name}" for name in _BULKY))
    found = next(iter(playbacks.filter(key=playback_key)), None) if is_key else None
    if not found or (found.trial.key, found.trial.session.observer_id) != (trial_key, observer.pk):
        raise Rejected("wrong_trial", "That playback does not belong to this trial and observer.")
    return found


def _on_scale(experiment: Experiment, number: float) -> float:
    method, rating = experiment.method, experiment.rating_scale
    if rating:
        scale, is_continuous = rating.scale, rating.is_continuous
    elif method.continuous:
        scale, is_continuous = method.scale, True
    else:
        scale, is_continuous = Scale(*method.vote_range(method.scale)), False
    if not scale.low <= number <= scale.high or not (is_continuous or number == int(number)):
        raise Rejected("off_scale", f"The vote is not on the scale {scale.low:g} to {scale.high:g}.", 400)
    return float(number)


def _checked_values(experiment: Experiment, values: Any) -> tuple[float, float | None]:
    count = 2 if experiment.method.continuous else 1
    if not isinstance(values, list) or len(values) != count or not all(map(logs.is_number, values)):
        raise Rejected("off_scale", f"A vote here is {counted(count, 'number')}.", 400)
    first, *others = (_on_scale(experiment, each) for each in values)
    return first, others[0] if others else None


def _checked_further(experiment: Experiment, further: Any) -> dict[str, float]:
    """A number for each question after the first, and for no other. With one question it may be left out."""
    keys = [criterion.key for criterion in experiment.criteria[1:]]
    given = {} if further is None else further
    if not isinstance(given, dict) or set(given) != set(keys) or not all(map(logs.is_number, given.values())):
        wanted = f"a number for each of: {', '.join(keys)}" if keys else "nothing, since there is one question"
        raise Rejected("not_whole", f"Here “further” must hold {wanted}.", 400)
    return {key: _on_scale(experiment, given[key]) for key in keys}


def vote(observer: Observer, trial_key: str, playback_key: Any, values: Any, log: Any, further: Any = None) -> None:
    """Stores every answer or none, for a playback that was begun, even if the experiment has closed since."""
    experiment = observer.experiment
    value, value_b = _checked_values(experiment, values)
    further = _checked_further(experiment, further)
    with _locked(observer):
        playback = _playback(observer, trial_key, playback_key)
        trial = playback.trial
        if trial.state == Trial.State.DONE:
            given = Vote.objects.filter(trial=trial).values_list("playback", "value", "value_b", "further").first()
            if given in (None, (playback.pk, value, value_b, further)):
                return  # the same vote again, because our answer was lost
            raise Rejected("already_voted", "This trial already has a vote.")
        if playback.ended_at:
            raise Rejected("voided", "That playback was voided, so it cannot be voted on.")
        if (timezone.now() - playback.started_at).total_seconds() < seconds_of_trial(observer, trial):
            raise Rejected("too_soon", "The vote came sooner than the trial could have played.")
        log = logs.clean_log(log)
        _end(experiment, playback, log, logs.fault_in(log, experiment.dropped_percent))
        if observer.kind != Observer.Kind.PREVIEW:
            Vote.objects.create(
                trial=trial,
                playback=playback,
                value=value,
                value_b=value_b,
                further=further,
                flaw=playback.fault,
                given_at=playback.ended_at,
            )
        _settle(observer, trial, Trial.State.DONE)


def void(observer: Observer, trial_key: str, playback_key: Any, fault: Any, log: Any) -> None:
    """Ends a playback without a vote. `fault` is one of logs.FAULTS, or "missed" when the strict window closed."""
    is_missed = fault == "missed" and observer.experiment.strict_timing
    if not is_missed and (not isinstance(fault, str) or fault not in logs.FAULTS):
        raise Rejected("unknown_fault", "That is not a fault that the player reports.", 400)
    with _locked(observer):
        playback = _playback(observer, trial_key, playback_key)
        trial = playback.trial
        if playback.ended_at:
            return
        _end(observer.experiment, playback, logs.clean_log(log), "" if is_missed else fault)
        # A second tab may be showing the trial right now, and must be left to it.
        if trial.state != Trial.State.PENDING or trial.playbacks.filter(pk__gt=playback.pk).exists():
            return
        if is_missed or faults_so_far(trial) > MOST_REPEATS:
            _settle(observer, trial, Trial.State.MISSED if is_missed else Trial.State.FLAGGED)
        else:
            _queue_again(trial)


def _end(experiment: Experiment, playback: Playback, log: dict[str, Any], fault: str) -> None:
    playback.ended_at, playback.log, playback.fault = timezone.now(), log, fault
    playback.save(update_fields=["ended_at", "log", "fault"])
    # By the player's own times, so that a vote that waited out a network fault does not count as viewing.
    vote_ms = min(log.get("vote_ms", 0), 60_000 * len(experiment.criteria))
    shown_ms = sum(phase.get("ms", 0) for phase in log["phases"]) + vote_ms
    seconds = max(0.0, shown_ms / 1000) + LEAD_IN_SECONDS
    ViewingSession.objects.filter(pk=playback.trial.session_id).update(viewing_seconds=F("viewing_seconds") + seconds)


def _rest_of_sitting(session_id: int) -> list[Trial]:
    trials = Trial.objects.filter(session=session_id, state=Trial.State.PENDING)
    return list(trials.select_related("clip__playback_copy").order_by("order"))


def _stage(trial: Trial) -> str:
    """Gold and trap trials stand among the test trials, and are handled like them."""
    return Trial.Role.TEST if trial.check_copy_id else trial.role


def _queue_again(trial: Trial) -> None:
    """Later among the trials of its role, so that stabilising trials still open the sitting."""
    rest = _rest_of_sitting(trial.session_id)
    orders = [each.order for each in rest]
    rest.remove(trial)
    alike = [each.clip.source_id for each in rest if _stage(each) == _stage(trial)]
    then = rest[len(alike)].clip.source_id if len(alike) < len(rest) else None
    rest.insert(planning.place_again(trial.clip.source_id, alike, then), trial)
    for each, order in zip(rest, orders, strict=True):
        each.order = order
    Trial.objects.bulk_update(rest, ["order"])


def _settle(observer: Observer, trial: Trial, state: str) -> None:
    Trial.objects.filter(pk=trial.pk).update(state=state)
    experiment = observer.experiment
    upcoming = next(iter(ahead(observer)), None)
    if not upcoming or upcoming.session_id != trial.session_id or _stage(trial) != Trial.Role.TEST:
        return
    session = upcoming.session
    needed = seconds_of_trial(observer, upcoming) + experiment.seconds_to_vote
    if session.viewing_seconds + needed > experiment.sitting_minutes * 60:
        _break_early(observer, session)


def _break_early(observer: Observer, session: ViewingSession) -> None:
    """Repeats and late votes have used up the sitting. What is left of it becomes a sitting of its own."""
    experiment, rest = observer.experiment, _rest_of_sitting(session.pk)
    observer.sessions.filter(number__gt=session.number).update(number=F("number") + 1)
    added = ViewingSession.objects.create(observer=observer, number=session.number + 1)
    items, design = plan_items(experiment), experiment.design
    following = next(item for item in items if item.source == rest[0].clip.source_id)
    rng = random.Random(f"{experiment.seed}/{observer.number}/{added.number}")
    opening = planning.opening(items, design.later_stabilising, "stabilising", following, design, rng)
    add_trials(added, opening)
    Trial.objects.filter(pk__in=[each.pk for each in rest]).update(session=added, order=F("order") + len(opening))
