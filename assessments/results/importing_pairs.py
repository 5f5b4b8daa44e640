"""Pair comparisons from a file into the database."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from assessments.analysis.study import ClipFacts
from assessments.interchange.names import match_facts
from assessments.interchange.votes import GivenChoice
from assessments.models import Clip, Experiment, Trial, ViewingSession, Vote

_BATCH = 2000


def match_by_facts(experiment: Experiment, given: Mapping[str, ClipFacts], taken: Iterable[Clip]) -> dict[str, Clip]:
    """A table of pairs may know a clip only by its source and condition."""
    rows = experiment.clips.exclude(source=None).select_related("source", "condition")
    free = {str(clip.pk): clip for clip in rows.defer("probed", "aligned")}
    for clip in taken:
        free.pop(str(clip.pk), None)
    ours = {
        key: ClipFacts(key, str(clip.source), str(clip.condition or ""), clip.is_reference)
        for key, clip in free.items()
    }
    return {name: free[key] for name, key in match_facts(given, ours).items()}


def create_votes(
    choices: Sequence[GivenChoice],
    sessions: Mapping[str, ViewingSession],
    clips: Mapping[str, Clip],
    further: Sequence[dict[str, float]] = (),
) -> None:
    trials = [
        Trial(
            session=sessions[each.observer],
            clip=clips[each.first],
            other=clips[each.second],
            order=order,
            state=Trial.State.DONE,
        )
        for order, each in enumerate(choices)
    ]
    Trial.objects.bulk_create(trials, _BATCH)
    votes = (
        Vote(trial=trial, value=each.won, further=more, flaw="imported" if each.flawed else "")
        for trial, each, more in zip(trials, choices, further or [{} for _ in choices], strict=True)
    )
    Vote.objects.bulk_create(votes, _BATCH)
