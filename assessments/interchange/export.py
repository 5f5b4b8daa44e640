"""Tables out, as CSV or xlsx. Text stays text: no cell can become a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Export:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def with_column(self, heading: str, cell: Cell) -> Export:
        """The same cell in every row, so that it survives sorting and pasting."""
        return Export(self.title, [*self.headings, heading], [[*row, cell] for row in self.rows])

    def marked(self, simulated: bool) -> Export:
        """Simulated results say so in every row."""
        return self.with_column("simulated", True) if simulated else self


def _as_text(cell: Cell) -> Cell:
    """An apostrophe before each formula sign that could open a cell, also where semicolons or tabs split it."""
    return re.sub(r"(^|[;\t\r\n])(\s*[=+@-])", r"\1'\2", cell) if isinstance(cell, str) else cell


def to_csv(table: Export) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads names."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (table.headings, *table.rows):
        writer.writerow([_as_text(cell) for cell in row])
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(tables: Iterable[Export]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(data, options) as book:
        bold = book.add_format({"bold": True})
        for table in tables:
            sheet = book.add_worksheet(table.title)
            sheet.freeze_panes(1, 0)
            for row, cells in enumerate((table.headings, *table.rows)):
                for column, cell in enumerate(cells):
                    # write() would still take "{=...}" for an array formula.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(row, column, cell, None if row else bold)
            sheet.autofit()
    return data.getvalue()
