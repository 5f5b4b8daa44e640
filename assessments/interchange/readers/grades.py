"""Putting numbers in the place of a sheet's answers in words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Row, Sheet


def vote_columns(roles: list[Role]) -> set[int]:
    return {index for index, role in enumerate(roles) if role in (Role.VOTE, Role.VOTES, Role.CLIP_VOTES)}


def reworded(sheet: Sheet, columns: set[int], grades: Mapping[str, str], note: str) -> Sheet:
    body = [
        Row(row.number, [grades.get(cell, cell) if index in columns else cell for index, cell in enumerate(row.cells)])
        for row in sheet.body
    ]
    return replace(sheet, body=body, notes=(*sheet.notes, note))
