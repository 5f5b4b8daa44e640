"""Guessing a table's roles without knowing its scale, and without asking."""

from __future__ import annotations

from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Question, Sheet


def guess_vote_roles(sheet: Sheet) -> list[Role]:
    """With no scale to go by, and the first answer to any question. `Opened.votes` knows the scale, and asks."""
    from assessments.interchange.roles import layouts  # loads pandas

    given: dict[int, Role] = {}
    while True:
        try:
            return layouts.of_votes(sheet, given, (-1e9, 1e9))
        except Question as question:
            given |= question.readings[0].roles
