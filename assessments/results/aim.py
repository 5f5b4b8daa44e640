"""Whether an experiment has votes enough for its aim."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Q

from assessments.analysis.opinions import form_opinions
from assessments.analysis.scores.enough import FEWEST_VOTES, needs
from assessments.analysis.study import Scores, Study
from assessments.models import Clip, Experiment
from assessments.models.tallies import Tally
from assessments.results.caching import code_hash
from assessments.results.loading import load_study
from assessments.viewing.counting import tally
from assessments.viewing.counting.standing import still_rating
from assessments.viewing.readiness import change_state

_QUICK_VOTES = 2000  # with more, no page waits for the intervals


@dataclass(frozen=True)
class Standing:
    """The half-widths are None until a clip has two votes. `wants` is by the clip's name, and empty with no aim."""

    typical: float | None
    widest: float | None
    more_observers: int | None
    wants: dict[str, int]


@dataclass(frozen=True)
class Shown:
    """A `standing` as it was with so many counted `votes`. It is None until there is one for the present aim."""

    standing: Standing | None
    votes: int = 0
    is_current: bool = False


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


def _choices(experiment: Experiment) -> dict[str, Any]:
    """What a standing rests on, besides the votes."""
    settings = {"aim": experiment.aim, "follows_aim": experiment.follows_aim, "share": experiment.clips_per_observer}
    return settings | {"code": code_hash()}


def _kept(experiment: Experiment, totals: tally.Totals) -> Shown:
    kept = Tally.objects.filter(experiment=experiment).values_list("intervals", flat=True).first()
    if not kept or any(kept.get(name) != value for name, value in _choices(experiment).items()):
        return Shown(None)
    found = Standing(kept["typical"], kept["widest"], kept["more_observers"], kept["wants"])
    return Shown(found, kept["votes"], kept["revision"] == totals.revision)


def _current(experiment: Experiment, totals: tally.Totals) -> Shown:
    """`totals` were read first, so a vote that comes meanwhile leaves what is kept marked as out of date."""
    if (kept := _kept(experiment, totals)).is_current:
        return kept
    found = standing(experiment)
    intervals = vars(found) | _choices(experiment) | {"votes": totals.counted, "revision": totals.revision}
    Tally.objects.filter(experiment=experiment).update(intervals=intervals)
    return Shown(found, totals.counted, True)


def shown(experiment: Experiment, totals: tally.Totals) -> Shown:
    """For a page. A large experiment's is the last that was kept, and `follow_aims` is asked for the next."""
    if totals.votes <= _QUICK_VOTES:
        return _current(experiment, totals)
    if not (kept := _kept(experiment, totals)).is_current:
        Tally.objects.filter(experiment=experiment, are_intervals_asked_for=False).update(are_intervals_asked_for=True)
    return kept


def _note_wants(experiment: Experiment, wants: dict[str, int]) -> None:
    clips = list(experiment.clips.filter(is_reference=False).only("experiment", "name", "votes_wanted"))
    changed = [clip for clip in clips if clip.votes_wanted != wants.get(clip.name, 0)]
    for clip in changed:
        clip.votes_wanted = wants.get(clip.name, 0)
    Clip.objects.bulk_update(changed, ["votes_wanted"], 200)


def _is_following(experiment: Experiment) -> bool:
    return experiment.state == Experiment.State.OPEN and experiment.follows_aim and bool(experiment.aim)


@transaction.atomic
def _close_if_done(experiment: Experiment) -> None:
    """The last observer's votes may have undone the aim, so it must be met with all that are in."""
    experiment.lock()
    if not _is_following(experiment) or still_rating(experiment).exists():
        return
    kept = _kept(experiment, tally.totals(experiment))
    if kept.is_current and kept.standing and kept.standing.more_observers == 0:
        change_state(experiment, Experiment.State.CLOSED)


def follow_aims() -> None:
    """Works out the intervals that an aim or a page needs, and notes what each clip wants for the next newcomer's plan.

    A met aim admits nobody more. The experiment closes once those who are still rating have finished or left.
    """
    follows = Q(state=Experiment.State.OPEN, follows_aim=True, aim__isnull=False)
    for experiment in Experiment.objects.filter(follows | Q(tally__are_intervals_asked_for=True)):
        Tally.objects.filter(experiment=experiment, are_intervals_asked_for=True).update(are_intervals_asked_for=False)
        found = _current(experiment, tally.totals(experiment)).standing
        if found and _is_following(experiment):
            _note_wants(experiment, found.wants)
            if found.more_observers == 0:
                _close_if_done(experiment)
