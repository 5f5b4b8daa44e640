"""Which trials hold a place among a clip's votes. One that is given up is offered to the next observer."""

from __future__ import annotations

from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from assessments.models import Experiment, Observer, Trial

_ABANDONED_AFTER = timedelta(hours=1)


def away_since(experiment: Experiment) -> datetime:
    """An observer who was last heard before this has left."""
    return timezone.now() - max(_ABANDONED_AFTER, timedelta(minutes=2 * experiment.break_minutes))


def held(experiment: Experiment) -> QuerySet[Trial]:
    """Those with a vote that counts, and those that an observer who is still there has yet to give."""
    is_there = Q(session__observer__seen_at__gte=away_since(experiment), session__observer__revoked=False)
    return Trial.objects.filter(
        Q(vote__flaw="") | Q(state=Trial.State.PENDING) & is_there,
        clip__experiment=experiment,
        role=Trial.Role.TEST,
        session__observer__exclusion_reason="",
    ).exclude(session__observer__kind=Observer.Kind.PREVIEW)
