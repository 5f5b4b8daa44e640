"""Finds what is not data in a table: several rows of headings, a row of units, footers, and a table on its side."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from assessments.interchange import headings as words
from assessments.interchange.table import FORMULA, Row, Table, is_missing

_MOST_HEADING_ROWS = 6
_UNIT = re.compile(r"[(\[].*[)\]]|db|%|[km]?bit/s|[km]bps|px|m?s|fps|\d+ ?(-|–|to|\.\.) ?\d+|\{.*\}", re.IGNORECASE)


def _kinds(table: Table, rows: Sequence[Row], width: int) -> tuple[list[int], list[int]]:
    """The columns of text and those of numbers, by the rows in the middle."""
    sample = rows[min(len(rows) // 2, _MOST_HEADING_ROWS) :][:40]
    texts, numbers = list[int](), list[int]()
    for column in range(width):
        if filled := [row[column] for row in sample if not is_missing(row[column])]:
            count = sum(table.is_number(cell) or cell == FORMULA for cell in filled)
            (numbers if 2 * count >= len(filled) else texts).append(column)
    return texts, numbers


def heading_rows(
    table: Table, rows: Sequence[Row], width: int, known: Callable[[list[str]], int]
) -> tuple[list[str], int]:
    """The headings, and how many rows they take. `known` counts the headings in a row that name a role."""
    texts, numbers = _kinds(table, rows, width)

    def is_heading(row: Row) -> bool:
        cells = [row[column] for column in numbers if not is_missing(row[column])]
        if not cells or any(table.is_number(cell) or cell == FORMULA or re.match(r"\d+ \D", cell) for cell in cells):
            return False
        is_unlabelled = not any(row[column] for column in texts[:1]) and bool(texts)
        return is_unlabelled or all(map(_UNIT.fullmatch, cells)) or len(cells) > 1 or known(row.cells) > 1

    top = rows[: min(_MOST_HEADING_ROWS, len(rows) - 1)]
    # Rows with an empty corner may stand above the row that names the first column.
    main = next((place for place, row in enumerate(top) if not texts or row[texts[0]]), 0)
    if (
        not main
        or not (is_heading(top[main]) or known(top[main].cells))
        or (not known(top[main].cells) and any(table.is_number(top[main][each]) for each in numbers))
    ):
        main = 0
    count = next((place for place in range(main + 1, len(top)) if not is_heading(top[place])), max(main + 1, len(top)))
    others = [
        row
        for row in top[:count]
        if row is not rows[main] and not all(_UNIT.fullmatch(cell) for cell in row.cells if cell)
    ]
    headings = [rows[main][column] for column in range(width)]
    if others and not _are_distinct([headings[column] for column in numbers]):
        whole = next(
            (
                row
                for row in others
                if row.number < rows[main].number and _are_distinct([row[column] for column in numbers])
            ),
            None,
        )
        ordered = sorted([rows[main], *others], key=lambda row: row.number)
        # A merged cell holds its text in its first column alone.
        layers = [
            _carried_right([row[column] for column in range(width)])
            if row is not ordered[-1]
            else [row[column] for column in range(width)]
            for row in ordered
        ]
        for column in numbers:
            parts = [whole[column]] if whole else [layer[column] for layer in layers]
            headings[column] = " ".join(dict.fromkeys(filter(None, parts)))
    return [
        each or next((row[column] for row in others if row[column]), "") for column, each in enumerate(headings)
    ], count


def _carried_right(cells: list[str]) -> list[str]:
    left = ""
    return [left := cell or left for cell in cells]


def _are_distinct(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def footer_count(table: Table, body: Sequence[Row], width: int) -> int:
    """The last rows, if they have no name where every row above has one."""
    texts, _ = _kinds(table, body[: (len(body) + 1) // 2], width)
    named = [bool(texts) and any(row[column] for column in texts) for row in body]
    end = max((place + 1 for place, is_named in enumerate(named) if is_named), default=0)
    return len(body) - end if end and all(named[:end]) else 0


def is_on_its_side(table: Table, rows: Sequence[Row], known: Callable[[list[str]], int]) -> bool:
    """Its first column holds what would be headings: MOS, std, PSNR."""
    labels = [row[0] for row in rows[1:]]
    if not 0 < len(labels) <= 320 or len(set(labels)) < len(labels) or any(map(table.is_number, labels)):
        return False
    if (
        known(rows[0].cells[1:])
        or any(words.is_metric(each) or words.summary(each) for each in rows[0].cells[1:])
        or words.are_clips(labels)
    ):
        return False
    is_measure = [words.is_metric(each) or words.summary(each) == "score" for each in labels]
    is_heading = [
        each or bool(known([label]) or words.summary(label) or words.is_metadata(label))
        for each, label in zip(is_measure, labels, strict=True)
    ]
    opens_with_score = words.is_opinion(labels[0]) and not words.are_people(labels)
    return (
        opens_with_score
        or (
            any(is_measure)
            and not words.are_people(labels)
            and (any(map(words.is_metric, labels)) or 2 * sum(is_heading) >= len(labels))
            and words.are_clips(rows[0].cells[1:])
        )
        or (
            any(is_measure)
            and 2 * sum(is_heading) > len(labels)
            and not words.are_people(labels)
            and not words.names_only(rows[0][0], words.PERSON)
        )
    )
