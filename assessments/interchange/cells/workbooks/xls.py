"""The sheets of an xls workbook ([MS-XLS]), from Excel 5 on: records, each with its type and size before it."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from assessments.interchange.cells.workbooks import compound
from assessments.interchange.cells.workbooks.codes import error_text
from assessments.interchange.cells.workbooks.extent import Extent

Errors = dict[tuple[int, int], str]
"""By row and column, counted from 0."""
_END, _PASSWORD, _SHEET = 0x0A, 0x2F, 0x85
_FORMULA, _NUMBERS, _TRUTH_OR_ERROR = 0x06, 0xBD, 0x205
_FILLED = {_FORMULA, _NUMBERS, _TRUTH_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}


class Encrypted(Exception):
    pass


def errors_by_sheet(data: bytes, extent: Extent) -> list[Errors]:
    """In the order of the sheets."""
    content, found = compound.stream(data, ("Workbook", "Book")), []
    for kind, body in _records(content, 0):
        if kind == _PASSWORD:
            raise Encrypted
        if kind == _SHEET:
            extent.next_sheet()
            found.append(_errors(content, int.from_bytes(body[:4], "little"), extent))
    return found


def _records(content: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(content):
        kind, size = struct.unpack_from("<2H", content, at)
        if kind == _END:
            return
        yield kind, content[at + 4 : at + 4 + size]
        at += 4 + size


def _errors(content: bytes, start: int, extent: Extent) -> Errors:
    errors = {}
    for kind, body in _records(content, start):
        if kind not in _FILLED:
            continue
        row, column = struct.unpack_from("<2H", body)
        last_column = int.from_bytes(body[-2:], "little") if kind == _NUMBERS else column
        extent.reach(row + 1, last_column + 1)
        if kind == _TRUTH_OR_ERROR and body[7]:
            errors[row, column] = error_text(body[6])
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":  # no number, and of the third kind
            errors[row, column] = error_text(body[8])
    return errors
