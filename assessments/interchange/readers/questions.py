"""A table that holds the answers to several questions. It is read one question at a time, in whatever layout."""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from assessments.analysis.study import some_names
from assessments.interchange import stated
from assessments.interchange.roles.columns import Role, word
from assessments.interchange.roles.profile import grade_in
from assessments.interchange.table import Question, Reading, Sheet, TableError
from assessments.interchange.votes import OF_OTHER_QUESTIONS, Answers
from metrics.words import counted

_HEADINGS = ("question", "criterion")
_AVRATE_VOTES = {"acr", "radio"}
_MOST_OFFERED = 12
_OF_CLIPS = (Role.CLIP, Role.SOURCE, Role.CONDITION, Role.CLIP_A, Role.CLIP_B, Role.CONDITION_A, Role.CONDITION_B)


def _headed_so(sheet: Sheet) -> int | None:
    return next((index for index, title in enumerate(sheet.headings or ()) if word(title) in _HEADINGS), None)


def _tells_questions_apart(sheet: Sheet, roles: list[Role], column: int) -> bool:
    """A clip is asked about in two ways, and someone is asked the same of two clips.

    A prompt or an item's id fails the first, and a trial's number the second.
    """
    of_clips = [index for index, role in enumerate(roles) if role in _OF_CLIPS and index != column]
    of_people = [index for index, role in enumerate(roles) if role is Role.OBSERVER]
    if not of_clips:  # they run across the table, unless this very column names them
        return roles[column] is Role.IGNORE and 1 < len(sheet.rows.column(column).texts) < len(sheet.body)
    asked, shown = defaultdict(set), defaultdict(set)
    for row in sheet.body:
        if row[column]:
            clip = tuple(row[each] for each in of_clips)
            asked[clip].add(row[column])
            shown[row[column], *(row[each] for each in of_people)].add(clip)
    return any(len(each) > 1 for each in asked.values()) and any(len(each) > 1 for each in shown.values())


def with_column(sheet: Sheet, roles: list[Role], given: Collection[int], *, is_asked_for: bool) -> list[Role]:
    """The roles, with the column of questions if there is one. Those `given` by the owner stay."""
    column = _headed_so(sheet)
    if column is None or column in given or Role.VOTE_TYPE in roles or roles[column] not in (Role.IGNORE, Role.CLIP):
        return roles
    if is_asked_for or _tells_questions_apart(sheet, roles, column):
        return [Role.VOTE_TYPE if index == column else role for index, role in enumerate(roles)]
    return roles


def unread_note(sheet: Sheet, roles: list[Role]) -> list[str]:
    column = _headed_so(sheet)
    if column is None or roles[column] is not Role.IGNORE:
        return []
    values = list(filter(None, sheet.rows.column(column).texts))
    if not 1 < len(values) <= _MOST_OFFERED:
        return []
    return [
        f"All rows were analysed together, whatever “{sheet.title(column)}” holds ({some_names(values)}). "
        "If those are different questions, give that column the role of the question."
    ]


def held(sheet: Sheet, roles: list[Role], answers: Answers) -> list[str]:
    """Those whose answers are votes. AVRate also lists a form's hidden fields, whose values lie off the scale."""
    if Role.VOTE_TYPE not in roles:
        return []
    column, spelling = roles.index(Role.VOTE_TYPE), dict[str, str]()
    cells: dict[str, Counter[str]] = defaultdict(Counter)
    vote = roles.index(Role.VOTE) if Role.VOTE in roles else None
    kinds, firsts = sheet.rows.kinds([column] if vote is None else [column, vote])
    for row, count in zip(firsts, np.bincount(kinds).tolist(), strict=True):
        if row[column]:
            cells[spelling.setdefault(row[column].casefold(), row[column])]["" if vote is None else row[vote]] += count
    if stated.is_export(sheet):
        return list(cells)
    if _AVRATE_VOTES & spelling.keys():
        return []
    low, high = answers.method.vote_range(answers.scale)

    def is_vote(cell: str) -> bool:
        return low <= (sheet.table.number(cell) if sheet.table.is_number(cell) else grade_in(cell)) <= high

    def are_mostly_votes(counts: Counter[str]) -> bool:
        return 2 * sum(count for cell, count in counts.items() if is_vote(cell)) > counts.total()

    return [name for name, counts in cells.items() if are_mostly_votes(counts)] or list(cells)


def _which(sheet: Sheet, roles: list[Role], names: list[str]) -> Question:
    readings = tuple(
        Reading(f"“{each}” is the one", f"--column {shlex.quote(f'{each}=vote')}", arguments={"question": each})
        for each in names[:_MOST_OFFERED]
    )
    cause = f"it holds answers to several questions: {some_names(names, _MOST_OFFERED)}. Which is to be analysed?"
    asked = Question(sheet.table.name, cause, "question", readings)
    asked.roles, asked.values = roles, names
    return asked


def of_one(sheet: Sheet, roles: list[Role], answers: Answers) -> tuple[Sheet, str, list[str]]:
    """The rows of one question, its name, and the names of all. An export's first question is its main one."""
    if Role.VOTE_TYPE not in roles:
        return sheet, "", []
    column, names = roles.index(Role.VOTE_TYPE), held(sheet, roles, answers)
    asked = sheet.rows.column(column)
    present: dict[str, str] = {}
    for text in filter(None, asked.texts):
        present.setdefault(text.casefold(), text)
    if answers.question and answers.question.casefold() not in present:
        cause = f"it has no column or question “{answers.question}”."
        raise TableError(sheet.table.name, f"{cause} Its questions: {some_names(present.values(), 8)}.")
    if len(names) > 1 and not answers.question and not stated.is_export(sheet):
        raise _which(sheet, roles, names)
    name = present[answers.question.casefold()] if answers.question else "".join(names[:1])
    wanted = {name.casefold()} if name else {*_AVRATE_VOTES} if present else {""}
    body = sheet.rows[asked.each(lambda text: text.casefold() in wanted)]
    notes = sheet.notes
    if others := len(sheet.body) - len(body):
        notes += (f"Left out: {counted(others, 'row')} {OF_OTHER_QUESTIONS}",)
    return replace(sheet, body=body, notes=notes), name, names
