"""Questions about a sheet's columns, each answer with the option that gives it."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from assessments.interchange.names import fold, tidy
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role, word
from assessments.interchange.table import Question, Reading, Sheet, is_missing

_KINDS = frozenset(("type", "kind", "phase", "block"))
_UNCOUNTED = {"gold", "trap", "training", "practice"}


def values(sheet: Sheet, column: int) -> set[str]:
    return {fold(tidy(cell)) for cell in sheet.rows.column(column).texts if not is_missing(cell)}


def _names(sheet: Sheet, columns: Sequence[int]) -> list[str]:
    """For --column: a heading where that is plain, and otherwise positions."""
    if len(columns) > 2:
        places = [each + 1 for each in columns]
        runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
        return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    titles = [word(sheet.title(each)) for each in range(sheet.width)]
    plain = {each for each in columns if titles[each][:1].isalpha() and titles.count(titles[each]) == 1}
    return [sheet.title(each) if each in plain else str(each + 1) for each in columns]


def reading(sheet: Sheet, meaning: str, roles: Mapping[int, Role]) -> Reading:
    named = {
        name: role.value
        for role in dict.fromkeys(roles.values())
        for name in _names(sheet, [column for column, each in roles.items() if each is role])
    }
    option = " ".join(f"--column {shlex.quote(f'{name}={role}')}" for name, role in named.items())
    return Reading(meaning, option, roles, {"columns": named})


def asked(
    sheet: Sheet, cause: str, roles: Mapping[int, Role], ways: Iterable[tuple[str, Mapping[int, Role]]]
) -> Question:
    """Each way is its meaning, and the roles that it gives to columns."""
    question = Question(sheet.table.name, cause, "columns", tuple(reading(sheet, *each) for each in ways))
    question.roles = [roles.get(each, Role.IGNORE) for each in range(sheet.width)]
    return question


def with_uncounted(sheet: Sheet, roles: Mapping[int, Role]) -> dict[int, Role]:
    """The roles, and a column such as trial_type that marks the trials which do not count."""
    free = (each for each in range(sheet.width) if each not in roles and Role.TRAINING not in roles.values())
    found = [each for each in free if words.says(sheet.title(each), _KINDS) and values(sheet, each) & _UNCOUNTED]
    return {**dict.fromkeys(found[:1], Role.TRAINING), **roles}
