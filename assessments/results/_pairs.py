"""Pair comparisons into the database, and out of it as a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from django.db.models import QuerySet

from assessments.analysis.study import ClipFacts
from assessments.interchange.export import Export
from assessments.interchange.names import _match_facts
from assessments.interchange.votes import _GivenChoice
from assessments.models import Clip, Experiment, Trial, ViewingSession, Vote

_BATCH = 2000


def match_by_facts(experiment: Experiment, given: Mapping[str, ClipFacts], taken: Iterable[Clip]) -> dict[str, Clip]:
    """A table of pairs may know a clip only by its source and condition."""
    rows = experiment.clips.exclude(source=None).select_related("source", "condition")
    free = {str(clip.pk): clip for clip in rows.defer("probed", "aligned", "other_numbers")}
    for clip in taken:
        free.pop(str(clip.pk), None)
    ours = {
        key: ClipFacts(key, str(clip.source), str(clip.condition or ""), clip.is_reference)
        for key, clip in free.items()
    }
    return {name: free[key] for name, key in _match_facts(given, ours).items()}


def create_votes(
    choices: Sequence[_GivenChoice], sessions: Mapping[str, ViewingSession], clips: Mapping[str, Clip]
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
        Vote(trial=trial, value=each.won, flaw="imported" * each.flawed)
        for trial, each in zip(trials, choices, strict=True)
    )
    Vote.objects.bulk_create(votes, _BATCH)


def raw_choices(experiment: Experiment, votes: QuerySet[Vote]) -> Export:
    observer = "trial__session__observer__"
    columns = {
        "observer": f"{observer}name",
        "outside_id": f"{observer}participant_id",
        "excluded": f"{observer}exclusion_reason",
        "source": "trial__clip__source__name",
        "clip_a": "trial__clip__name",
        "clip_b": "trial__other__name",
        "condition_a": "trial__clip__condition__name",
        "condition_b": "trial__other__condition__name",
        "a_chosen": "value",
        "role": "trial__role",
        "sitting": "trial__session__number",
        "order": "trial__order",
        "flaw": "flaw",
        "given_at": "given_at",
        "delivery": "playback__delivery",
        "delivery_psnr": "playback__psnr",
    }
    table = []
    for *values, is_first, is_second in votes.values_list(
        *columns.values(), "trial__clip__is_reference", "trial__other__is_reference"
    ):
        row = dict(zip(columns, values, strict=True))
        row |= {key: "reference" for key, holds in (("condition_a", is_first), ("condition_b", is_second)) if holds}
        row["a_chosen"] = row["a_chosen"] if row["a_chosen"] % 1 else int(row["a_chosen"])
        row["given_at"] = row["given_at"] and row["given_at"].isoformat(timespec="seconds")
        table.append(list(row.values()))
    return Export("Votes", list(columns), table)
