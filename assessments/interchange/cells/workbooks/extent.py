"""Counts the cells that a workbook would be laid out in. One cell far from the rest would fill the memory."""

from __future__ import annotations

from assessments.interchange import table
from assessments.interchange.table import TableError


class Extent:
    """It refuses the workbook as soon as a limit is passed."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._earlier_cells = self._rows = self._columns = self._bytes = 0

    def next_sheet(self) -> None:
        self._earlier_cells += self._rows * self._columns
        self._rows = self._columns = 0

    def reach(self, row: int, column: int) -> None:
        """A cell that holds something, counted from 1."""
        if row > self._rows or column > self._columns:
            self._rows, self._columns = max(self._rows, row), max(self._columns, column)
            if self._earlier_cells + self._rows * self._columns > table.MAX_CELLS:
                raise TableError(self._name, f"it has more than the limit of {table.MAX_CELLS:,} cells.")

    def unpack(self, size: int) -> None:
        self._bytes += size
        if self._bytes > (limit := 5 * table.MAX_BYTES):
            raise TableError(self._name, f"it unpacks to more than the limit of {limit // 10**6} MB.")
