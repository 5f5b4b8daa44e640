"""What only a table of CCR votes has: seven grades in words, and an order of showing that decides each vote's sign."""

from __future__ import annotations

import re
from collections.abc import Mapping

from assessments.interchange.names import fold, tidy
from assessments.interchange.readers.grades import reworded, vote_columns
from assessments.interchange.readers.rows import Reader
from assessments.interchange.roles.asking import asked, values, with_uncounted
from assessments.interchange.roles.columns import Role, word
from assessments.interchange.table import Row, Sheet
from assessments.interchange.votes import VoteTable
from assessments.methods import Scale

_SOURCE = "(?:reference|ref|source|src|original)"
_CLIP = "(?:clip|test|processed|pvs|distorted)"
_FIRST = "(?:is|was|shown)?first"
_ORDER_HEADING = re.compile(f"(?:is)?(?:{_SOURCE}|{_CLIP})(?:side|position|slot|order|{_FIRST})")
_SWAPS = ("swapped", "flipped", "reversed", "isswapped", "isflipped", "isreversed", "swap", "flip")
_NAMED_ORDERS = {
    1: re.compile(f"{_SOURCE}(?:first|{_CLIP})|{_CLIP}second"),
    -1: re.compile(f"{_CLIP}(?:first|{_SOURCE})|{_SOURCE}second"),
}
_SIGNS = dict.fromkeys(("a", "ab", "1", "first", "left", "true", "yes", "wahr", "vrai"), 1)
_SIGNS |= dict.fromkeys(("b", "ba", "2", "second", "right", "false", "no", "falsch", "faux"), -1)
_GRADES = {"muchworse": -3, "worse": -2, "slightlyworse": -1, "slightlybetter": 1, "better": 2, "muchbetter": 3}
_GRADES |= dict.fromkeys(("same", "thesame", "aboutthesame"), 0)


def _named_sign(title: str, cell: str) -> int | None:
    """From words such as “ref-test”, or “test” under “first”."""
    said = word(cell) + (title if title in ("first", "second") else "")
    return next((sign for sign, pattern in _NAMED_ORDERS.items() if pattern.fullmatch(said)), None)


def with_order(sheet: Sheet, given: Mapping[int, Role]) -> dict[int, Role]:
    """The given roles, and the column of the order. In vqweb's own export the signs are restored already."""
    roles, titles = with_uncounted(sheet, given), [word(sheet.title(each)) for each in range(sheet.width)]
    if "voteasgiven" in titles:
        return {titles.index("voteasgiven"): Role.IGNORE, **roles}
    free = {
        index: title
        for index, title in enumerate(titles)
        if index not in roles and Role.REFERENCE_SIDE not in roles.values()
    }
    for index, title in free.items():
        if _ORDER_HEADING.fullmatch(title) or all(_named_sign(title, row[index]) for row in sheet.body[:50]):
            return roles | {index: Role.REFERENCE_SIDE}
    for index, title in free.items():
        if title in _SWAPS or values(sheet, index) == {"ab", "ba"}:
            usual = "“AB” is" if title not in _SWAPS else "a row that it does not mark has"
            ways = [
                (f"{usual} the source first", {index: Role.REFERENCE_SIDE}),
                ("the signs are restored already", {index: Role.IGNORE}),
            ]
            raise asked(
                sheet, f"“{sheet.title(index)}” seems to give the order of showing. How is it meant?", roles, ways
            )
    return roles


def with_grades(sheet: Sheet, roles: list[Role], scale: Scale) -> Sheet:
    columns = vote_columns(roles)
    texts = {text for index in columns for text in sheet.rows.column(index).texts}
    if not (
        grades := {
            text: str(_middle(scale) + _GRADES[word(text)] * scale.span / 6) for text in texts if word(text) in _GRADES
        }
    ):
        return sheet
    note = "Answers in words were read as grades, from −3 for “much worse” to +3 for “much better”."
    return reworded(sheet, columns, grades, note)


def _middle(scale: Scale) -> float:
    return (scale.low + scale.high) / 2


def restored(reader: Reader, row: Row, value: float, scale: Scale) -> float:
    if (column := reader.column.get(Role.REFERENCE_SIDE)) is None:
        return value
    title, cell = word(reader.sheet.title(column)), fold(tidy(row[column]))
    is_flag = title.endswith("first") or title in _SWAPS  # elsewhere 0 may be a position, and so the first
    is_inverse = title in _SWAPS or bool(re.match(f"(?:is)?{_CLIP}", title))
    plain = -1 if is_flag and cell == "0" else _SIGNS.get(cell, 0)
    if not (sign := (-plain if is_inverse else plain) or _named_sign(title, cell)):
        raise reader.sheet.error(row, column, f"“{row[column][:40]}” does not say if the source came first or second")
    return value if sign > 0 else 2 * _middle(scale) - value


def centred(table: VoteTable, scale: Scale) -> VoteTable:
    """On a scale such as 1 to 7, “the same” is the middle. It becomes 0, as every claim about the source assumes."""
    if middle := _middle(scale):
        table.votes = [each._replace(value=each.value - middle) for each in table.votes]
        table.scores = {name: each._replace(score=each.score - middle) for name, each in table.scores.items()}
        table.notes.append(f"{middle:g} is the middle of the scale, and was taken as “the same”, which scores 0.")
    return table


def how_signed(reader: Reader) -> str:
    if Role.REFERENCE_SIDE in reader.column:
        title = reader.sheet.title(reader.column[Role.REFERENCE_SIDE])
        return (
            f"Each vote was taken as the second picture against the first, and its sign restored by “{title}”. "
            "If the signs were restored already, ignore that column."
        )
    return "Each vote was taken as the clip against its source. If some are the other way, add “reference_side”."
