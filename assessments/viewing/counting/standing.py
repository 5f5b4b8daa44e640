"""Which observers and votes count. Places, the aim, the report and every export read it here, and nowhere else.

An observer's standing is the first of these that holds: the experimenter's word, the checks' stored verdict, and
whether they are still there. A vote counts if its observer does, and it is of a test trial that played cleanly.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django.db.models import Case, CharField, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.utils import timezone

from assessments.analysis.scores import crowd_checks
from assessments.models import Experiment, Observer, Trial, Vote
from assessments.viewing.crowd.acceptance import judge_finished

ACCEPTED, REJECTED, UNDER_WAY, ABANDONED = "accepted", "rejected", "under way", "abandoned"
IS_FLAWED = ~Q(flaw="")
_LEFT_AFTER = timedelta(hours=1)

Place = tuple[int, int]
"""A clip's id, and in a pair the other's. That is 0 for a rating, and for a pair that is yet to be chosen."""


@dataclass(frozen=True)
class Standing:
    """`failed` is what the checks found, by their names, even where the experimenter has decided otherwise."""

    decision: str
    words: str
    counts: bool
    by_hand: bool = False
    failed: dict[str, str] = field(default_factory=dict)

    @property
    def is_kept_out_by_checks(self) -> bool:
        """Excluding such an observer by hand does not undo that."""
        return not self.counts and (bool(self.failed) or not self.by_hand)


def whether(condition: Q) -> Case:
    """Never null, as a bare comparison can be."""
    return Case(When(condition, then=True), default=False)


def _is_there(experiment: Experiment) -> Case | Value:
    """Anyone else has left, though they may come back while the experiment is open."""
    if experiment.state != Experiment.State.OPEN:
        return Value(False)
    patience = max(_LEFT_AFTER, timedelta(minutes=2 * experiment.break_minutes))
    return whether(Q(seen_at__gte=timezone.now() - patience, revoked=False))


def observers(experiment: Experiment) -> QuerySet[Any]:
    """All but a preview, each with `is_there`, a `decision`, whether their votes count, and whether they still may."""
    decision = Case(
        When(~Q(exclusion_reason=""), then=Value(REJECTED)),
        When(Q(accepted_by_hand=True) | ~Q(kind=Observer.Kind.LIVE), then=Value(ACCEPTED)),
        When(~Q(verdict=""), then=F("verdict")),
        When(is_there=True, then=Value(UNDER_WAY)),
        default=Value(ABANDONED),
        output_field=CharField(),
    )
    counting = [ACCEPTED] if crowd_checks.judges_votes(experiment.checks) else [ACCEPTED, UNDER_WAY, ABANDONED]
    return (
        experiment.observers.exclude(kind=Observer.Kind.PREVIEW)
        .annotate(is_there=_is_there(experiment))
        .annotate(decision=decision)
        .annotate(counts=whether(Q(decision__in=counting)), may_count=whether(Q(decision__in=[*counting, UNDER_WAY])))
    )


def checked(experiment: Experiment) -> QuerySet[Any]:
    """Those who have begun here, if there are checks for them to pass."""
    begun = observers(experiment).filter(kind=Observer.Kind.LIVE, consented_at__isnull=False)
    return begun if experiment.checks else begun.none()


def still_rating(experiment: Experiment) -> QuerySet[Any]:
    """Those whom closing would cut short. One who was turned away at entry has trials, but will never see them."""
    pending = Trial.objects.filter(session__observer=OuterRef("pk"), state=Trial.State.PENDING)
    return observers(experiment).filter(Exists(pending), is_there=True, verdict="")


def _explained(observer: Any) -> Standing:
    decision, counts = observer.decision, observer.counts
    failed = {name: observer.failed[name] for name in crowd_checks.NAMES if name in observer.failed}
    found = " ".join(failed.values())
    if observer.exclusion_reason:
        return Standing(decision, observer.exclusion_reason, counts, True, failed)
    if observer.accepted_by_hand:
        return Standing(decision, f"The experimenter accepted them. {found}".strip(), counts, True, failed)
    if decision == UNDER_WAY:
        condition = "" if counts else " Their votes count once they are accepted."
        return Standing(decision, f"They have not finished yet.{condition}", counts)
    if decision == ABANDONED and counts:
        return Standing(decision, "They left before the end.", counts)
    if decision == ABANDONED:
        words = "They left before the end, so their votes could not be checked."
        return Standing(decision, words, counts, failed={"unfinished": words})
    return Standing(
        decision, found or "They passed the checks, with no more misses than are allowed.", counts, failed=failed
    )


def _standings(experiment: Experiment, among: QuerySet[Any]) -> dict[int, Standing]:
    judge_finished(experiment)
    needed = among.only("experiment", "failed", "exclusion_reason", "accepted_by_hand")
    return {each.pk: _explained(each) for each in needed}


def standings(experiment: Experiment, ids: Iterable[int] | None = None) -> dict[int, Standing]:
    """By id, for those who are `checked`."""
    among = checked(experiment)
    return _standings(experiment, among if ids is None else among.filter(pk__in=ids))


def left_out(experiment: Experiment) -> dict[int, Standing]:
    """By id, everyone whose votes do not count, in any experiment."""
    return _standings(experiment, observers(experiment).filter(counts=False))


def usable_votes(experiment: Experiment, *, with_flawed: bool = False) -> QuerySet[Vote]:
    """Those that count if their observer does. A report may ask for the flawed ones too."""
    votes = Vote.objects.filter(trial__session__observer__experiment=experiment, trial__role=Trial.Role.TEST)
    return votes if with_flawed else votes.exclude(IS_FLAWED)


def counted_votes(experiment: Experiment, *, with_flawed: bool = False) -> QuerySet[Vote]:
    counting = observers(experiment).filter(counts=True).values("pk")
    return usable_votes(experiment, with_flawed=with_flawed).filter(trial__session__observer__in=counting)


def _promising(hopeful: Iterable[Any], there: Iterable[Any]) -> QuerySet[Trial]:
    is_awaited = Q(state=Trial.State.PENDING, session__observer__in=there)
    return Trial.objects.filter(Q(vote__flaw="") | is_awaited, session__observer__in=hopeful, role=Trial.Role.TEST)


def promising_trials(experiment: Experiment) -> QuerySet[Trial]:
    """Those with a vote that counts or still may, and those that an observer who is there has yet to give."""
    hopeful = observers(experiment).filter(may_count=True)
    return _promising(hopeful.values("pk"), hopeful.filter(is_there=True).values("pk"))


def hidden_references(experiment: Experiment) -> dict[int, int | None]:
    """By each clip's id, that of the reference without whose vote it gives no score. Empty but for ACR-HR."""
    if experiment.method.reference != "hidden":
        return {}
    clips = list(experiment.clips.values_list("pk", "source", "is_reference"))
    references = {source: pk for pk, source, is_reference in clips if is_reference and source}
    return {pk: references.get(source) for pk, source, _ in clips}


def places(experiment: Experiment, people: Iterable[Any]) -> dict[int, Counter[Place]]:
    """By id, the places that each of these `observers` holds: what they add to a score's n, or still may."""
    hopeful = [each for each in people if each.may_count]
    trials = _promising([each.pk for each in hopeful], [each.pk for each in hopeful if each.is_there])
    held: dict[int, Counter[Place]] = defaultdict(Counter)
    for observer, clip, other in trials.values_list("session__observer", "clip", "other"):
        held[observer][clip, other or 0] += 1
    if experiment.method.is_paired:
        return held
    references = hidden_references(experiment)
    for observer, own in held.items():
        # Repeats are averaged, so each clip is one place however often they rated it.
        held[observer] = Counter((clip, 0) for clip, _ in own if (references.get(clip, clip), 0) in own)
    return held
