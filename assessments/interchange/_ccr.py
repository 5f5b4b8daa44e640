"""What only a table of CCR votes has: seven grades in words, and an order of showing that decides each vote's sign."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from assessments.interchange.columns import Role, Sheet, word
from assessments.interchange.names import fold, tidy
from assessments.interchange.table import Row
from assessments.interchange.votes import Reader

_SOURCE = "(?:reference|ref|source|src|original)"
_CLIP = "(?:clip|test|processed|pvs|distorted)"
_SIDE_HEADING = re.compile(f"(?:is)?{_SOURCE}(?:side|position|slot|order|(?:is|was|shown)?first)")
_NAMED_ORDERS = {
    1: re.compile(f"{_SOURCE}(?:first|{_CLIP})"),
    -1: re.compile(f"{_CLIP}(?:first|{_SOURCE})|{_SOURCE}second"),
}
_SIGNS = dict.fromkeys(("a", "1", "first", "left", "true", "yes", "wahr", "vrai"), 1)
_SIGNS |= dict.fromkeys(("b", "2", "second", "right", "false", "no", "falsch", "faux"), -1)
_GRADES = {"muchworse": -3, "worse": -2, "slightlyworse": -1, "slightlybetter": 1, "better": 2, "muchbetter": 3}
_GRADES |= dict.fromkeys(("same", "thesame", "aboutthesame"), 0)


def _named_sign(cell: str) -> int | None:
    return next((sign for sign, pattern in _NAMED_ORDERS.items() if pattern.fullmatch(word(cell))), None)


def with_order(sheet: Sheet, given: Mapping[int, Role]) -> dict[int, Role]:
    """The given roles, and the column of the order. In vqweb's own export the signs are restored already."""
    titles = [word(sheet.title(each)) for each in range(sheet.width)]
    if "voteasgiven" in titles:
        return {titles.index("voteasgiven"): Role.IGNORE, **given}
    found = [
        index
        for index, title in enumerate(titles)
        if index not in given
        and (_SIDE_HEADING.fullmatch(title) or all(_named_sign(row[index]) for row in sheet.body[:50]))
    ]
    return (
        dict(given)
        if Role.REFERENCE_SIDE in given.values()
        else {**dict.fromkeys(found[:1], Role.REFERENCE_SIDE), **given}
    )


def with_grades(sheet: Sheet, roles: list[Role]) -> Sheet:
    columns = {index for index, role in enumerate(roles) if role in (Role.VOTE, Role.VOTES, Role.CLIP_VOTES)}
    texts = {row[index] for row in sheet.body for index in columns}
    if not (grades := {text: str(_GRADES[word(text)]) for text in texts if word(text) in _GRADES}):
        return sheet
    body = [
        Row(row.number, [grades.get(cell, cell) if index in columns else cell for index, cell in enumerate(row.cells)])
        for row in sheet.body
    ]
    note = "Answers in words were read as grades, from −3 for “much worse” to +3 for “much better”."
    return replace(sheet, body=body, notes=(*sheet.notes, note))


def restored(reader: Reader, row: Row, value: float) -> float:
    if (column := reader.column.get(Role.REFERENCE_SIDE)) is None:
        return value
    is_flag = word(reader.sheet.title(column)).endswith("first")  # elsewhere 0 may be a position, and so the first
    cell = fold(tidy(row[column]))
    if not (sign := -1 if is_flag and cell == "0" else _SIGNS.get(cell) or _named_sign(cell)):
        raise reader.sheet.error(row, column, f"“{row[column][:40]}” does not say if the source came first or second")
    return sign * value + 0.0


def how_signed(reader: Reader) -> str:
    if Role.REFERENCE_SIDE in reader.column and Role.VOTE in reader.column:
        title = reader.sheet.title(reader.column[Role.REFERENCE_SIDE])
        return (
            f"Each vote was taken as the second picture against the first, and its sign restored by “{title}”. "
            "If the signs were restored already, ignore that column."
        )
    return "Each vote was taken as the clip against its source. If some are the other way, add “reference_side”."
