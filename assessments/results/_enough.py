"""Whether an experiment has votes enough for its aim."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from assessments.analysis._enough import FEWEST_VOTES, needs
from assessments.analysis.opinions import form_opinions
from assessments.analysis.study import Scores, Study
from assessments.models import Clip, Experiment, Trial
from assessments.results.loading import load_study
from assessments.viewing.readiness import change_state

_AWAY_AFTER = timedelta(minutes=10)


@dataclass(frozen=True)
class Standing:
    """The half-widths are None until a clip has two votes. `wants` is by the clip's name, and empty with no aim."""

    typical: float | None
    widest: float | None
    more_observers: int | None
    wants: dict[str, int]


def _rated(study: Study) -> list[int]:
    return [index for index, clip in enumerate(study.clips) if not clip.is_reference]


def standing(experiment: Experiment) -> Standing:
    """With no screening, since who will be rejected is not known until the end."""
    study = load_study(experiment)[0]
    opinions, rated = form_opinions(study, "none", "mean", False, seek_outliers=False), _rated(study)
    halves = np.asarray(opinions.ci95_t, float)[rated]
    widths = [
        float(each(halves[np.isfinite(halves)])) if np.isfinite(halves).any() else None for each in (np.median, np.max)
    ]
    if not experiment.aim or not rated:
        return Standing(widths[0], widths[1], None, {})
    if opinions.scaling:  # a score rests on all its source's votes, so no clip has a need of its own
        is_known = widths[1] is not None and np.isfinite(halves).all()
        wanted = opinions.panel * ((widths[1] or 0) / experiment.aim) ** 2 if is_known else opinions.panel + 1
        return Standing(widths[0], widths[1], max(0, math.ceil(max(wanted, FEWEST_VOTES)) - opinions.panel), {})
    scores = opinions.scores
    found = needs(Scores(*(each[rated] for each in vars(scores).values())), experiment.aim)
    share = min(len(rated), experiment.clips_per_observer or len(rated))
    shared_out = found.lacking.sum() if experiment.follows_aim else found.lacking.max() * len(rated)
    more = max(int(found.lacking.max()), math.ceil(shared_out / share))
    return Standing(
        widths[0], widths[1], more, {study.clips[i].name: int(each) for i, each in zip(rated, found.wants, strict=True)}
    )


def follow_aims() -> None:
    """Notes what each clip wants, for the next newcomer's plan. Closes an experiment once its last observer is done."""
    for experiment in Experiment.objects.filter(state=Experiment.State.OPEN, follows_aim=True, aim__isnull=False):
        found = standing(experiment)
        clips = list(experiment.clips.filter(is_reference=False).only("name", "votes_wanted"))
        changed = [clip for clip in clips if clip.votes_wanted != found.wants.get(clip.name, 0)]
        for clip in changed:
            clip.votes_wanted = found.wants.get(clip.name, 0)
        Clip.objects.bulk_update(changed, ["votes_wanted"], 200)
        if found.more_observers == 0:
            with transaction.atomic():
                experiment.lock()
                since = timezone.now() - _AWAY_AFTER - timedelta(minutes=experiment.break_minutes)
                pending = Trial.objects.filter(clip__experiment=experiment, state=Trial.State.PENDING)
                if not pending.filter(session__observer__seen_at__gte=since).exists():
                    change_state(experiment, Experiment.State.CLOSED)
