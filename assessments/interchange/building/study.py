"""Joins a table's votes or scores and its metric values into a Study."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from assessments.analysis.study import Choices, ClipFacts, MetricValues, Scores, Study, Votes, some_names
from assessments.interchange import names
from assessments.interchange.building import scores
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.roles import headings
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers, GivenScore, VoteColumns, VoteTable
from metrics.words import counted


def with_facts_from(clips: dict[str, ClipFacts], other: dict[str, ClipFacts]) -> dict[str, ClipFacts]:
    """Fills in the sources, conditions and rates that only the other file states."""
    result = dict(clips)
    for theirs, ours in names.match_names(other, clips).items():
        stated = {key: value for key, value in vars(clips[ours]).items() if value}
        result[ours] = replace(other[theirs], **stated)
    return result


def with_references(clips: dict[str, ClipFacts], notes: list[str]) -> dict[str, ClipFacts]:
    """For ACR-HR: where no column marks the hidden references, their names or conditions must."""
    if not any(clip.is_reference for clip in clips.values()):
        found = [
            name
            for name, clip in clips.items()
            if names.names_a_reference(name)
            or names.names_a_reference(clip.condition)
            or names.fold(names.stem(name)) == names.fold(names.stem(clip.source))
        ]
        clips = {name: replace(clip, is_reference=name in found) for name, clip in clips.items()}
        if found:
            notes.append(f"Taken as hidden references, by name: {some_names(found)}.")
    references = [name for name, clip in clips.items() if clip.is_reference]
    if references and not any(clip.source for clip in clips.values()):
        notes.append("No column names the sources, so clips were paired with their references by name.")
        clips = {
            name: replace(clip, source=name if clip.is_reference else names.pair_by_name(name, references)[0] or "")
            for name, clip in clips.items()
        }
    for source, count in Counter(clips[name].source for name in references).items():
        if source and count > 1:
            raise TableError(
                source, f"this source has {count} hidden references. Mark one, in a column “is_reference”."
            )
    return clips


def make_study(table: VoteTable, answers: Answers, metrics: MetricTable | None = None) -> Study:
    """With no `metrics`, those that stood in the table itself are used."""
    metrics = scores.without_copies(metrics or table.metrics or MetricTable(), scores.mean_by_clip(table))
    notes = list(dict.fromkeys([*table.notes, *metrics.notes]))
    scale = scores.settled_scale(table, answers, metrics, notes)
    metrics = scores.under_rated_names(metrics, table.clips) if table.choices else metrics
    clips = with_facts_from(table.clips, metrics.clips)
    if answers.method.reference == "hidden":
        clips = with_references(clips, notes)
    position = {name: index for index, name in enumerate(clips)}
    observers = {name: index for index, name in enumerate(table.observers)}
    given = VoteColumns.of(table.votes)
    if flawed := int(given.flawed.sum()) + sum(choice.flawed for choice in table.choices):
        notes.append(f"Left out: {counted(flawed, 'vote')} from flawed playback.")
    choices = Choices.from_rows(
        (position[each.first], position[each.second], observers[each.observer], each.won)
        for each in table.choices
        if not each.flawed
    )
    if len(table.questions) > 1:
        others = some_names(name for name in table.questions if name != table.question)
        notes.append(f"These are the answers to “{table.question}”. Name another question to analyse that: {others}.")
    sizes = len(clips), len(observers)
    theirs = names.match_names(clips, metrics.clips)
    if metrics.clips:
        notes += unmatched_notes(clips, metrics.clips, theirs)
    values = tuple(
        MetricValues(
            metric,
            metric,
            np.array([given.get(theirs.get(name, ""), np.nan) for name in clips]),
            higher_is_better=metrics.directions.get(metric, headings.direction(metric)),
            version=f"version {metrics.versions[metric]}" if metric in metrics.versions else "",
        )
        for metric, given in metrics.values.items()
    )
    return Study(
        scores.named(answers.method, table.score_name),
        scale,
        tuple(clips.values()),
        tuple(observers),
        choices.as_votes(*sizes) if table.choices else _votes(given, position),
        values,
        published_scores([table.scores.get(name) for name in clips]) if table.scores else None,
        notes=tuple(notes),
        simulated=table.simulated,
        choices=choices if table.choices else None,
        question=table.question,
        questions=tuple(table.questions),
        how_read=(*table.how_read, *metrics.how_read),
        others=tuple(
            make_study(replace(each, clips=with_facts_from(each.clips, clips)), answers) for each in table.others
        ),
    )


def _votes(given: VoteColumns, position: dict[str, int]) -> Votes:
    clip = np.array([position[name] for name in given.clips], np.intp)[given.clip]
    return Votes(clip, given.observer, given.differences(), len(position), len(given.observers)).where(~given.flawed)


def difference(value: float, reference_value: float | None) -> float:
    return value if reference_value is None else reference_value - value


def published_scores(given: list[GivenScore | None]) -> Scores:
    table = np.array([each or (None,) * 4 for each in given], float).reshape(-1, 4)
    return Scores(table[:, 0], table[:, 1], table[:, 2], np.nan_to_num(table[:, 3]).astype(np.intp))


def unmatched_notes(rated: dict[str, ClipFacts], measured: dict[str, ClipFacts], pairs: dict[str, str]) -> list[str]:
    notes = []
    if lacking := [name for name, clip in rated.items() if name not in pairs and not clip.is_reference]:
        notes.append(
            f"{counted(len(lacking), 'rated clip has', 'rated clips have')} no metric values: {some_names(lacking)}."
        )
    used = set(pairs.values())
    if spare := [name for name in measured if name not in used]:
        notes.append(
            f"Among the metric values, {counted(len(spare), 'name matches', 'names match')} no rated clip: "
            f"{some_names(spare)}."
        )
    return notes
