"""Reads delimited text or a workbook, whichever a file is, into rows of trimmed text."""

from __future__ import annotations

from assessments.interchange.cells import containers
from assessments.interchange.cells.text import decode, split_in_batches
from assessments.interchange.coded import Rows
from assessments.interchange.table import Table, check_size, table_from, table_of


def read_table(data: bytes, name: str, encoding: str = "", sheet: str = "") -> Table:
    check_size(name, len(data))
    if data.startswith((containers.ZIP, containers.OLE)):
        return table_of(name, *containers.workbook_lines(data, name, sheet))
    containers.refuse_other_formats(data, name)
    text, notes = decode(data, name, encoding)
    return read_text(text, name, notes)


def read_text(text: str, name: str, notes: list[str]) -> Table:
    separator, batches = split_in_batches(text, name)
    return table_from(name, Rows.from_batches(batches), notes, separator)
