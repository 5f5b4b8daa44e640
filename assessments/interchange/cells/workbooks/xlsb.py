"""A sheet of an xlsb workbook ([MS-XLSB]): records, each with its type and size before it."""

from __future__ import annotations

from collections.abc import Iterator

from assessments.interchange.cells.workbooks import markup
from assessments.interchange.cells.workbooks.codes import error_text
from assessments.interchange.cells.workbooks.extent import Extent

_ROW, _TEXT, _END_OF_CELLS = 0, 6, 146
_FILLED, _ERRORS = {*range(2, 12), 62}, (3, 11)  # an error is typed in, or is a formula's result
_CELL_BYTES = 8  # its column and its style, which come before its value


def with_errors_as_text(content: bytes, extent: Extent) -> bytes:
    extent.next_sheet()
    return markup.edited(content, _edits(content, extent))


def _edits(content: bytes, extent: Extent) -> Iterator[markup.Edit]:
    row = end = 0
    while (start := end) < len(content):
        kind, at = _number(content, start, 2)
        size, at = _number(content, at, 4)
        end, place = at + size, 1 + int.from_bytes(content[at : at + 4], "little")
        if kind == _END_OF_CELLS:
            return
        if kind == _ROW:
            row = place
        elif kind in _FILLED:
            extent.reach(row, place)
        if kind in _ERRORS:
            text = error_text(content[at + _CELL_BYTES])
            body = content[at : at + _CELL_BYTES] + len(text).to_bytes(4, "little") + text.encode("utf-16-le")
            yield start, end, bytes([_TEXT, len(body)]) + body


def _number(content: bytes, at: int, most_bytes: int) -> tuple[int, int]:
    """It has seven bits in each byte, whose eighth says that more follow. Also returns where it ends."""
    value = 0
    for place in range(most_bytes):
        value |= (content[at + place] & 127) << 7 * place
        if content[at + place] < 128:
            break
    return value, at + place + 1
