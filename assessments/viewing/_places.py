"""Which trials hold a place among a clip's votes. One that is given up is offered to the next observer."""

from __future__ import annotations

from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from assessments.analysis._checks import ON_VOTES
from assessments.models import Experiment, Observer, Trial

_ABANDONED_AFTER = timedelta(hours=1)


def away_since(experiment: Experiment) -> datetime:
    """An observer who was last heard before this has left."""
    return timezone.now() - max(_ABANDONED_AFTER, timedelta(minutes=2 * experiment.break_minutes))


def judges_votes(experiment: Experiment) -> bool:
    """If so, only an observer who has finished can be accepted, and only then do their votes count."""
    return bool(set(ON_VOTES) & set(experiment.checks))


def held(experiment: Experiment) -> QuerySet[Trial]:
    """Those with a vote that counts or still may, and those that an observer who is there has yet to give."""
    is_there = Q(session__observer__seen_at__gte=away_since(experiment), session__observer__revoked=False)
    trials = Trial.objects.filter(
        Q(vote__flaw="") | Q(state=Trial.State.PENDING) & is_there,
        clip__experiment=experiment,
        role=Trial.Role.TEST,
        session__observer__exclusion_reason="",
    ).exclude(session__observer__kind=Observer.Kind.PREVIEW)
    if not experiment.checks:
        return trials
    is_unjudged = Q(session__observer__verdict="") & (is_there if judges_votes(experiment) else Q())
    is_accepted = Q(session__observer__verdict=Observer._Verdict.ACCEPTED) | Q(session__observer__accepted_by_hand=True)
    return trials.filter(is_accepted | is_unjudged | ~Q(session__observer__kind=Observer.Kind.LIVE))
