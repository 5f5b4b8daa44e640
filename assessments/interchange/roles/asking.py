"""What the readers of pairs and of CCR share in finding their columns."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping

from assessments.interchange.names import fold, tidy
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Question, Reading, Sheet, is_missing

_KINDS = frozenset(("type", "kind", "phase", "block"))
_UNCOUNTED = {"gold", "trap", "training", "practice"}


def values(sheet: Sheet, column: int) -> set[str]:
    return {fold(tidy(cell)) for cell in {row[column] for row in sheet.body} if not is_missing(cell)}


def asked(sheet: Sheet, cause: str, roles: Mapping[int, Role], ways: Iterable[tuple[str, int, Role]]) -> Question:
    """Each way is its meaning, and the role that it gives to a column."""
    readings = tuple(
        Reading(meaning, f"--column {shlex.quote(f'{sheet.title(column)}={role}')}", {column: role})
        for meaning, column, role in ways
    )
    question = Question(sheet.table.name, cause, "columns", readings)
    question.roles = [roles.get(each, Role.IGNORE) for each in range(sheet.width)]
    return question


def with_uncounted(sheet: Sheet, roles: Mapping[int, Role]) -> dict[int, Role]:
    """The roles, and a column such as trial_type that marks the trials which do not count."""
    free = (each for each in range(sheet.width) if each not in roles and Role.TRAINING not in roles.values())
    found = [each for each in free if words.says(sheet.title(each), _KINDS) and values(sheet, each) & _UNCOUNTED]
    return {**dict.fromkeys(found[:1], Role.TRAINING), **roles}
