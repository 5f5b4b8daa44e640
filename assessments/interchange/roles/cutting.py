"""Cuts a Table into a Sheet: finds titles, rows of headings and units, footers, and a table on its side."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from assessments.interchange.coded import Rows
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import known_roles, word
from assessments.interchange.table import FORMULA, Row, Sheet, Table, TableError, is_missing

_MOST_HEADING_ROWS = 6
_MOST_TURNED = 320
_UNIT = re.compile(r"[(\[].*[)\]]|db|%|[km]?bit/s|[km]bps|px|m?s|fps|\d+ ?(-|–|to|\.\.) ?\d+|\{.*\}", re.IGNORECASE)
_SUMMARY_ROWS = {"mean", "average", "avg", "mos", "total", "sum", "std", "sd", "stdev", "median", "ci", "平均", "合計"}
_SUMMARY_ROWS |= {"standarddeviation", "stddev", "variance", "min", "max", "count", "ci95", "95ci", "correlation"}


def cut(table: Table, unread: Collection[int] = ()) -> Sheet:
    """Skips title rows above the table, and comments, repeated headings and summary rows within it.

    A gap in one of the `unread` columns does not make a row a footer.
    """
    rows = _without_remarks(Rows.of(table.rows))
    usual = int(np.sort(rows.tally())[len(rows) // 2])
    start = next((place for place, pair in enumerate(pairwise(rows)) if not _is_title(table, *pair, usual)), 0)
    rows = rows[start:]
    width = rows.width()
    notes = [f"{table.name}: the rows above row {rows[0].number} were skipped as a title."] if start else []
    if _is_on_its_side(table, rows):
        return _turned(table, rows, width, notes)
    headings, count = _heading_rows(table, rows, width)
    if count > 1:
        notes.append(f"{table.name}: rows {rows[0].number} to {rows[count - 1].number} were read as headings.")
    elif not _is_header(table, rows):
        count = 0
    body, skipped = _without_summaries(rows[count:], usual)
    if count:
        body = _without_copies(body, rows[0])
    if footers := _footer_count(table, body, width, unread):
        skipped += [f"{row.number} (no name)" for row in body[-footers:]]
        body = body[:-footers]
    if not body:
        raise TableError(table.name, "it has headings but no rows.")
    if skipped:
        notes.append(f"{table.name}: skipped as a summary: row {', '.join(skipped[:5])}.")
    return Sheet(table, headings if count else None, body, width, (*table.notes, *notes))


def cut_plainly(table: Table) -> Sheet:
    """With no guess: the first row is the headings, and every other row is read."""
    rows = Rows.of(table.rows)
    width = rows.width()
    return Sheet(table, [rows[0][column] for column in range(width)], rows[1:], width, table.notes)


def _is_title(table: Table, row: Row, below: Row, usual: int) -> bool:
    """`usual` is how many cells a row of this table fills."""
    if _count_known(row.cells) >= 2 and not any(map(table.is_number, row.cells)):
        return False
    if not row[0] and _filled(row) > 1 and len(set(filter(None, below.cells))) < _filled(below):
        return False  # the upper of two rows of headings
    text_above_headings = _filled(row) < _filled(below) and bool(known_roles(below.cells))
    return _filled(row) < min(2, usual) or _filled(row) <= usual // 2 or text_above_headings


def _without_copies(rows: Rows, headings: Row) -> Rows:
    label = next(filter(None, headings.cells))
    is_copy = rows.labels().each(label.__eq__)
    is_copy[is_copy] = [row.cells == headings.cells for row in rows[is_copy]]
    return rows[~is_copy]


def _without_summaries(rows: Rows, usual: int) -> tuple[Rows, list[str]]:
    """The rows that are kept, and the number and label of each that is not."""
    is_kept, skipped = np.ones(len(rows), bool), list[str]()
    is_doubtful = rows.labels().each(lambda label: word(label) in _SUMMARY_ROWS)
    is_doubtful[-1:] = True
    for place in np.flatnonzero(is_doubtful).tolist():
        row = rows[place]
        label = next(cell for cell in row.cells if cell)
        is_footer = row is rows[-1] and _filled(row) == 1 < usual and " " in label
        # Max may be an observer, but not one who comes after the mean.
        is_name = word(label) in ("max", "min", "count") and not skipped
        if (word(label) in _SUMMARY_ROWS and not is_name) or is_footer:
            skipped.append(f"{row.number} (“{label[:30]}”)")
            is_kept[place] = False
    return rows[is_kept], skipped


def _count_known(cells: list[str]) -> int:
    return len(known_roles(cells))


def _turned(table: Table, rows: Rows, width: int, notes: list[str]) -> Sheet:
    headings, *body = (Row(column + 1, [row[column] for row in rows]) for column in range(width))
    notes.append(f"{table.name} has a column for each clip, and was turned.")
    titles = ["clip", *headings.cells[1:]]
    body = [row for row in body if any(row.cells)]
    return Sheet(table, titles, body, len(rows), (*table.notes, *notes), tuple(row.number for row in rows))


def _is_header(table: Table, rows: Rows) -> bool:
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


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _without_remarks(rows: Rows) -> Rows:
    """Comments, the fences of a pasted table, and rows of dashes. If there is nothing else, they stay."""
    is_remark = rows.tally(lambda cell: cell.strip("-–—=")) == 0
    is_lone = rows.tally() == 1
    is_remark[is_lone] |= rows[is_lone].column(0).each(lambda cell: cell.startswith(("#", "```")))
    return rows[~is_remark] or rows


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
    top = rows[: min(_MOST_HEADING_ROWS, len(rows) - 1)]
    place = _place_of_main_headings(table, top, texts, numbers)
    main, count = rows[place], place + 1
    while count < len(top) and _is_further_heading(table, top[count], texts, numbers):
        count += 1
    others = [row for row in top[:count] if row is not main and not _holds_only_units(row)]
    headings = [main[column] for column in range(width)]
    if others and not _are_distinct([main[column] for column in numbers]):
        layers = _layers(main, others, numbers, width)
        for column in numbers:
            headings[column] = " ".join(dict.fromkeys(layer[column] for layer in layers if layer[column]))
    for column in range(width):
        if not headings[column]:
            headings[column] = next((row[column] for row in others if row[column]), "")
    return headings, count


def _place_of_main_headings(table: Table, top: Sequence[Row], texts: list[int], numbers: list[int]) -> int:
    """Rows with an empty corner may stand above the row that names the first column."""
    place = next((place for place, row in enumerate(top) if not texts or row[texts[0]]), 0)
    if place == 0 or _count_known(top[place].cells):
        return place
    return place if _is_further_heading(table, top[place], texts, numbers) else 0


def _is_further_heading(table: Table, row: Row, texts: list[int], numbers: list[int]) -> bool:
    """It has words where the rows below have numbers."""
    cells = [row[column] for column in numbers if not is_missing(row[column])]
    if not cells or any(table.is_number(cell) or cell == FORMULA or re.match(r"\d+ \D", cell) for cell in cells):
        return False
    is_unlabelled = bool(texts) and not row[texts[0]]
    return is_unlabelled or all(map(_UNIT.fullmatch, cells)) or len(cells) > 1 or _count_known(row.cells) > 1


def _holds_only_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row.cells if cell)


def _layers(main: Row, others: list[Row], numbers: list[int], width: int) -> list[list[str]]:
    """The rows whose texts, joined, tell the columns of numbers apart. One above the main row may do so alone."""
    for row in others:
        if row.number < main.number and _are_distinct([row[column] for column in numbers]):
            return [[row[column] for column in range(width)]]
    ordered = sorted([main, *others], key=lambda row: row.number)
    *upper, lowest = ([row[column] for column in range(width)] for row in ordered)
    # A merged cell holds its text in its first column alone.
    return [*map(_carried_right, upper), lowest]


def _carried_right(cells: list[str]) -> list[str]:
    left = ""
    return [left := cell or left for cell in cells]


def _are_distinct(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _footer_count(table: Table, body: Rows, width: int, unread: Collection[int]) -> int:
    """The last rows, if they begin with a gap, and have no name where every row above has one."""
    texts, _ = _kinds(table, body[: (len(body) + 1) // 2], width)
    is_named = np.zeros(len(body), bool)
    for column in set(texts).difference(unread):
        if not is_named.all():
            is_named |= body.column(column).each(bool)
    end = int(is_named.sum())
    are_footers = end and is_named[:end].all() and not any(row[0] for row in body[end:])
    return len(body) - end if are_footers else 0


def _is_on_its_side(table: Table, rows: Sequence[Row]) -> bool:
    """Its first column holds what would be headings: MOS, std, PSNR."""
    if len(rows) - 1 > _MOST_TURNED:
        return False
    corner, titles, labels = rows[0][0], rows[0].cells[1:], [row[0] for row in rows[1:]]
    if not _could_be_headings(table, labels):
        return False
    if _count_known(titles) or any(words.is_metric(each) or words.summary(each) for each in titles):
        return False
    # A row of MOS may be a footer under the observers' rows. Turned, it is a column of means all the same.
    has_scores = any(words.is_opinion(each) and _count_known([each]) for each in labels)
    is_of_clips = not words.names_only(corner, words.PERSON) and not words.are_people(titles)
    if words.is_opinion(labels[0]) or (has_scores and is_of_clips and not any(map(words.is_plainly_metadata, titles))):
        return True
    if not any(words.is_metric(each) or words.summary(each) == "score" for each in labels):
        return False
    share = sum(map(_is_usual_heading, labels)) / len(labels)
    if words.are_clips(titles) and (share >= 0.5 or any(map(words.is_metric, labels))):
        return True
    return share > 0.5 and not words.names_only(corner, words.PERSON)


def _could_be_headings(table: Table, labels: list[str]) -> bool:
    if not labels or len(set(labels)) < len(labels):
        return False
    return not (any(map(table.is_number, labels)) or words.are_clips(labels) or words.are_people(labels))


def _is_usual_heading(label: str) -> bool:
    return bool(words.is_metric(label) or _count_known([label]) or words.summary(label) or words.is_metadata(label))
