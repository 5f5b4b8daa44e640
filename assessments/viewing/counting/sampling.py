"""Active sampling: the pair for an observer's next trial, from the votes that count or still may."""

from __future__ import annotations

import numpy as np
from django.db.models import Count, Sum

from assessments.analysis.pairs.sampling import next_pair
from assessments.models import Clip, Observer, Trial
from assessments.viewing.counting import standing


def choose(observer: Observer, trial: Trial) -> None:
    """Fills in a trial that was left open. Call with the observer locked."""
    shown = Clip.objects.filter(source=trial.clip.source_id, playback_copy__isnull=False)
    ids = list(shown.order_by("pk").values_list("pk", flat=True))
    place = {pk: index for index, pk in enumerate(ids)}
    wins, waiting, seen = np.zeros((3, len(ids), len(ids)))
    among = {"clip__in": ids, "other__in": ids, "role": Trial.Role.TEST}
    rows = standing.promising_trials(observer.experiment).filter(**among).values_list("clip", "other")
    for first, second, total, voted, won in rows.annotate(Count("pk"), Count("vote"), Sum("vote__value")):
        wins[place[first], place[second]] += won or 0
        wins[place[second], place[first]] += voted - (won or 0)
        waiting[place[first], place[second]] += total - voted
    for first, second in Trial.objects.filter(session__observer=observer, **among).values_list("clip", "other"):
        seen[place[first], place[second]] += 1
    rng = np.random.default_rng([observer.experiment.seed, observer.number or 0, trial.session.number, trial.order])
    first, second = (ids[each] for each in next_pair(wins, waiting, seen, rng))
    Trial.objects.filter(pk=trial.pk, other=None).update(clip=first, other=second)
