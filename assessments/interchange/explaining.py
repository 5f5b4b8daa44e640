"""Says how a table was read, so that its owner can check that at a glance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assessments.analysis.how_read import ColumnsRead, HowRead
from assessments.analysis.study import ClipFacts, group_mean, some_names
from assessments.interchange import stated
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.readers.rows import rate_unit
from assessments.interchange.roles import measured
from assessments.interchange.roles.columns import LABELS, Role
from assessments.interchange.table import Sheet, is_missing
from assessments.interchange.votes import VoteColumns, VoteTable
from metrics.words import counted

_MEANINGS = LABELS | {
    Role.VOTES: "Votes",
    Role.CLIP_VOTES: "Votes, a column for each clip",
    Role.COUNTS: "Counts of the votes for each grade",
}


def explain(sheet: Sheet, roles: Sequence[Role], table: VoteTable | MetricTable) -> HowRead:
    def title(column: int) -> str:
        return sheet.headings[column] if sheet.headings and sheet.headings[column] else f"column {column + 1}"

    def meaning(role: Role, column: int) -> str:
        return f"Bit rate in {rate_unit(title(column))}" if role is Role.KBPS else _MEANINGS[role]

    places: dict[Role, list[int]] = {}
    for column, role in enumerate(roles):
        places.setdefault(role, []).append(column)
    of_the_test = stated.columns_in(sheet, (*stated.HEADINGS, stated.UNRELATED))
    of_the_test += measured.columns_about(sheet)
    ignored = [each for each in places.pop(Role.IGNORE, []) if each not in of_the_test]
    unread = tuple(title(each) for each in ignored if any(sheet.rows.column(each).texts))
    columns = tuple(
        ColumnsRead(
            role.value, meaning(role, own[0]), tuple(map(title, own)), tuple(sheet.body[0][each] for each in own)
        )
        for role, own in places.items()
    )
    layout = table.layout if isinstance(table, VoteTable) else "metric values"
    has_interval = any(not is_missing(sheet.body[0][each]) for each in places.get(Role.INTERVAL, ()))
    return HowRead(sheet.table.name, layout, columns, unread, _first_clip(table, has_interval=has_interval))


def _first_clip(table: VoteTable | MetricTable, *, has_interval: bool) -> str:
    if (clip := next(iter(table.clips.values()), None)) is None:
        return ""
    steps = [_opinion(table, clip.name, has_interval=has_interval)] if isinstance(table, VoteTable) else []
    metrics = table.metrics if isinstance(table, VoteTable) else table
    values = metrics.values.items() if metrics else ()
    if measured := [f"{name} {each[clip.name]:g}" for name, each in values if clip.name in each]:
        steps.append(some_names(measured, 3))
    return f"{_with_facts(clip)}: {'; '.join(steps) or 'no values'}."


def _with_facts(clip: ClipFacts) -> str:
    facts = {"source": clip.source, "condition": clip.condition, "codec": clip.codec}
    known = ", ".join(f"{key} {value}" for key, value in facts.items() if value)
    return f"{clip.name} ({known})" if known else clip.name


def _opinion(table: VoteTable, clip: str, *, has_interval: bool) -> str:
    """An interval is shown only if the table gives it. The analysis computes any other in its own way."""
    if stated_score := table.scores.get(clip):
        score, ci95, _, count = stated_score
        interval = f" ± {ci95:.3g}" if has_interval and ci95 is not None else ""
        return f"score {score:g}{interval}" + (f", from {counted(count, 'vote')}" if count else "")
    shares = [each.won for each in table.choices if each.first == clip]
    shares += [1 - each.won for each in table.choices if each.second == clip]
    if shares:
        return f"chosen in {sum(shares):g} of its {counted(len(shares), 'comparison')}"
    given = VoteColumns.of(table.votes)
    place = given.clips.index(clip) if clip in given.clips else -1
    own = (given.clip == place) & ~given.flawed
    if not own.any():
        return "no votes"
    votes, (people, person) = given.differences()[own], np.unique(given.observer[own], return_inverse=True)
    mean = group_mean(person, votes, len(people)).mean()
    how = "plain mean" if len(people) == len(votes) else "mean, with each observer's repeats averaged first,"
    return f"votes {some_names((f'{each:g}' for each in votes), 8)}, whose {how} is {mean:.4g}"
