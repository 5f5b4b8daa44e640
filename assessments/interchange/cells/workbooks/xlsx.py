"""A sheet of an xlsx workbook (ECMA-376, part 1, 18.3)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from assessments.interchange.cells.workbooks import markup
from assessments.interchange.cells.workbooks.extent import Extent

_PLACE, _ERROR = markup.attribute(b"r", rb"([A-Za-z]{0,7})(\d+)"), markup.attribute(b"t", b"e")


def is_sheet(content: bytes) -> bool:
    return bool(re.search(rb"<(?:\w+:)?sheetData[\s>]", content))


def has_formulas(content: bytes) -> bool:
    return bool(re.search(rb"<(?:\w+:)?f[ >]", content))


def with_errors_as_text(content: bytes, extent: Extent) -> bytes:
    extent.next_sheet()
    return markup.edited(content, _edits(content, extent))


def _edits(content: bytes, extent: Extent) -> Iterator[markup.Edit]:
    """A row or a cell that does not give its place follows the one before."""
    row = column = 0
    for tag in markup.tags(content, rb"(?:\w+:)?(?:c|row)"):
        place = _PLACE.search(tag["attributes"])
        if tag["name"].endswith(b"row"):
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column(place[1]) if place else column + 1
        if not markup.is_empty(tag):
            extent.reach(int(place[2]) if place else row, column)
            if error := _ERROR.search(content, *tag.span("attributes")):
                yield *error.span(), b' t="str"'


@lru_cache(2**14)
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))
