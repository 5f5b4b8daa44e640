"""Which gold and trap clips an experiment needs."""

from __future__ import annotations

from itertools import cycle
from typing import NamedTuple

from django.db.models import Q, QuerySet

from assessments.analysis.scores.crowd_checks import MADE, trap_votes
from assessments.models import Experiment, Job
from assessments.models.check_copies import CheckCopy

_MOST_SOURCES = 5


class Wanted(NamedTuple):
    """`clip` is its model's id. `sign` and `named` are a trap's."""

    clip: int
    role: str
    sign: str = ""
    named: int | None = None


def _models(experiment: Experiment) -> list[int]:
    """The first clip of each of the first sources, so that adding more does not make them anew.

    A clip with no source counts as a source of its own.
    """
    rest = experiment.clips.filter(is_reference=False).exclude(file=None, recipe__isnull=True)
    models: list[int] = []
    while len(models) < _MOST_SOURCES and (first := rest.values_list("pk", "source").first()):
        clip, source = first
        models.append(clip)
        rest = rest.exclude(Q(source=source) if source else Q(pk=clip))
    return models


def wanted(experiment: Experiment) -> list[Wanted]:
    if not set(MADE) & set(experiment.checks):
        return []
    models = _models(experiment)
    votes = list(trap_votes(experiment.method, experiment.rating_scale).items())
    traps = zip(range(max(len(models), len(votes))), cycle(models), cycle(votes))
    found = [Wanted(clip, "gold") for clip in models]
    found += [Wanted(clip, "trap", sign, named) for _, clip, (named, sign) in traps]
    return [each for each in found if each.role in experiment.checks]


def made(experiment: Experiment) -> dict[Wanted, CheckCopy]:
    return _by_purpose(CheckCopy.objects.filter(model__clip__experiment=experiment).select_related("model__clip"))


def _by_purpose(copies: QuerySet[CheckCopy]) -> dict[Wanted, CheckCopy]:
    return {Wanted(each.model.clip_id, each.role, each.sign, each.named): each for each in copies}


def drop_unwanted(experiment: Experiment) -> None:
    """After a change of checks, method or scale."""
    experiment.jobs.filter(kind=Job.Kind.CHECK).delete()
    needed = wanted(experiment)
    for key, copy in made(experiment).items():
        if key not in needed:
            copy.delete()


def lacking(experiment: Experiment) -> list[Wanted]:
    if not (needed := wanted(experiment)):
        return []
    held = _by_purpose(CheckCopy.objects.filter(model__clip__in={each.clip for each in needed}).select_related("model"))
    return [each for each in needed if each not in held]
