"""Cuts a Table into a Sheet: finds titles, rows of headings and units, footers, and a table on its side."""

from __future__ import annotations

import re
from collections.abc import Sequence

from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import known_roles, word
from assessments.interchange.table import FORMULA, Row, Sheet, Table, TableError, is_missing

_MOST_HEADING_ROWS = 6
_UNIT = re.compile(r"[(\[].*[)\]]|db|%|[km]?bit/s|[km]bps|px|m?s|fps|\d+ ?(-|–|to|\.\.) ?\d+|\{.*\}", re.IGNORECASE)
_SUMMARY_ROWS = {"mean", "average", "avg", "mos", "total", "sum", "std", "sd", "stdev", "median", "ci", "平均", "合計"}
_SUMMARY_ROWS |= {"standarddeviation", "stddev", "variance", "min", "max", "count", "ci95", "95ci", "correlation"}


def _kinds(table: Table, rows: Sequence[Row], width: int) -> tuple[list[int], list[int]]:
    """The columns of text and those of numbers, by the rows in the middle."""
    sample = rows[min(len(rows) // 2, _MOST_HEADING_ROWS) :][:40]
    texts, numbers = list[int](), list[int]()
    for column in range(width):
        if filled := [row[column] for row in sample if not is_missing(row[column])]:
            count = sum(table.is_number(cell) or cell == FORMULA for cell in filled)
            (numbers if 2 * count >= len(filled) else texts).append(column)
    return texts, numbers


def _heading_rows(table: Table, rows: Sequence[Row], width: int) -> tuple[list[str], int]:
    """The headings, and how many rows they take."""
    texts, numbers = _kinds(table, rows, width)

    def is_heading(row: Row) -> bool:
        cells = [row[column] for column in numbers if not is_missing(row[column])]
        if not cells or any(table.is_number(cell) or cell == FORMULA or re.match(r"\d+ \D", cell) for cell in cells):
            return False
        is_unlabelled = not any(row[column] for column in texts[:1]) and bool(texts)
        return is_unlabelled or all(map(_UNIT.fullmatch, cells)) or len(cells) > 1 or _count_known(row.cells) > 1

    top = rows[: min(_MOST_HEADING_ROWS, len(rows) - 1)]
    # Rows with an empty corner may stand above the row that names the first column.
    main = next((place for place, row in enumerate(top) if not texts or row[texts[0]]), 0)
    if (
        not main
        or not (is_heading(top[main]) or _count_known(top[main].cells))
        or (not _count_known(top[main].cells) and any(table.is_number(top[main][each]) for each in numbers))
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


def _footer_count(table: Table, body: Sequence[Row], width: int) -> int:
    """The last rows, if they have no name where every row above has one."""
    texts, _ = _kinds(table, body[: (len(body) + 1) // 2], width)
    named = [bool(texts) and any(row[column] for column in texts) for row in body]
    end = max((place + 1 for place, is_named in enumerate(named) if is_named), default=0)
    return len(body) - end if end and all(named[:end]) else 0


def _is_on_its_side(table: Table, rows: Sequence[Row]) -> bool:
    """Its first column holds what would be headings: MOS, std, PSNR."""
    labels = [row[0] for row in rows[1:]]
    if not 0 < len(labels) <= 320 or len(set(labels)) < len(labels) or any(map(table.is_number, labels)):
        return False
    if (
        _count_known(rows[0].cells[1:])
        or any(words.is_metric(each) or words.summary(each) for each in rows[0].cells[1:])
        or words.are_clips(labels)
    ):
        return False
    is_measure = [words.is_metric(each) or words.summary(each) == "score" for each in labels]
    is_heading = [
        each or bool(_count_known([label]) or words.summary(label) or words.is_metadata(label))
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


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_remark(row: Row) -> bool:
    """A comment, the fence of a pasted table, or a row of dashes."""
    return (row[0].startswith(("#", "```")) and _filled(row) == 1) or not "".join(row.cells).strip("-–—=")


def cut(table: Table) -> Sheet:
    """Skips title rows above the table, and comments, repeated headings and summary rows within it."""
    rows = [row for row in table.rows if not _is_remark(row)] or table.rows
    usual = sorted(map(_filled, rows))[len(rows) // 2]

    def is_title(row: Row, below: Row) -> bool:
        if len(known_roles(row.cells)) >= 2 and not any(map(table.is_number, row.cells)):
            return False
        if not row[0] and _filled(row) > 1 and len(set(filter(None, below.cells))) < _filled(below):
            return False  # the upper of two rows of headings
        text_above_headings = _filled(row) < _filled(below) and bool(known_roles(below.cells))
        return _filled(row) < min(2, usual) or _filled(row) <= usual // 2 or text_above_headings

    start = next((index for index in range(len(rows) - 1) if not is_title(rows[index], rows[index + 1])), 0)
    rows = rows[start:]
    width = max(max(index + 1 for index, cell in enumerate(row.cells) if cell) for row in rows)
    notes = [f"{table.name}: the rows above row {rows[0].number} were skipped as a title."] if start else []
    if _is_on_its_side(table, rows):
        return _turned(table, rows, width, notes)
    headings, count = _heading_rows(table, rows, width)
    if count > 1:
        notes.append(f"{table.name}: rows {rows[0].number} to {rows[count - 1].number} were read as headings.")
    elif not _is_header(table, rows):
        count = 0
    body, skipped = [], list[str]()
    for row in rows[count:]:
        label = next(cell for cell in row.cells if cell)
        is_footer = row is rows[-1] and _filled(row) == 1 < usual and " " in label
        # Max may be an observer, but not one who comes after the mean.
        is_name = word(label) in ("max", "min", "count") and not skipped
        if (word(label) in _SUMMARY_ROWS and not is_name) or is_footer:
            skipped.append(f"{row.number} (“{label[:30]}”)")
        elif not count or row.cells != rows[0].cells:
            body.append(row)
    if footers := _footer_count(table, body, width):
        skipped += [f"{row.number} (no name)" for row in body[-footers:]]
        del body[-footers:]
    if not body:
        raise TableError(table.name, "it has headings but no rows.")
    notes += [f"{table.name}: skipped as a summary: row {', '.join(skipped[:5])}."] if skipped else []
    return Sheet(table, headings if count else None, body, width, (*table.notes, *notes))


def _count_known(cells: list[str]) -> int:
    return len(known_roles(cells))


def _turned(table: Table, rows: list[Row], width: int, notes: list[str]) -> Sheet:
    headings, *body = (Row(column + 1, [row[column] for row in rows]) for column in range(width))
    notes.append(f"{table.name} has a column for each clip, and was turned.")
    titles = ["clip", *headings.cells[1:]]
    body = [row for row in body if any(row.cells)]
    return Sheet(table, titles, body, len(rows), (*table.notes, *notes), tuple(row.number for row in rows))


def _is_header(table: Table, rows: list[Row]) -> bool:
    cells = [cell for cell in rows[0].cells if not is_missing(cell)]
    if known_roles(rows[0].cells):
        return True
    above_numbers = [
        cell
        for column, cell in enumerate(rows[0].cells)
        if not is_missing(cell) and any(table.is_number(row[column]) for row in rows[1:6])
    ]
    if 2 * sum(map(table.is_number, above_numbers)) <= len(above_numbers) and not all(map(table.is_number, cells)):
        return True
    # Observers headed by their numbers: they count up, and the corner is empty or they outrun any five-grade scale.
    numbers = [table.number(cell) for cell in cells if table.is_number(cell)]
    counts_up = len(numbers) > 1 and numbers == [numbers[0] + step for step in range(len(numbers))]
    return counts_up and (not rows[0][0] or numbers[-1] > 5)
