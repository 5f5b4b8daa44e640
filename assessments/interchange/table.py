"""A table as rows of trimmed text, the same cut into headings and body, and what is raised if it cannot be read."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from assessments.interchange.coded import Row as Row
from assessments.interchange.coded import Rows

MAX_BYTES = 100 * 10**6
MAX_CELLS = 20 * 10**6
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "."}
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII)
_IN_NO_NUMBER = re.compile(r"""[^\d\s+\-.,'"=einfty]""", re.IGNORECASE)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
FORMULA = "(a formula)"
IS_EMPTY = "is empty. A blank cell does not take the name above it, so fill it in on every row"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


class TableError(Exception):
    """A table cannot be read. The message names the file, the place and the cause."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name = name
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


@dataclass(frozen=True)
class Reading:
    """One answer to a Question: in words, as the command's `option`, and as the `roles` of columns by their index.

    `arguments` are the same answer for `vqweb.analyse`, such as {"columns": {"mos_quality": "score"}}.
    """

    meaning: str
    option: str
    roles: Mapping[int, Any] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)


class Question(TableError):
    """The table can be read in two ways, and only its owner knows which.

    `about` names the field of Answers, or "encoding". `roles` are the columns', as far as they are settled, and
    `values` what that field may be.
    """

    def __init__(self, name: str, cause: str, about: str = "", readings: tuple[Reading, ...] = ()) -> None:
        super().__init__(name, cause)
        self.about, self.readings = about, readings
        self.roles: list[Any] = []
        self.values: list[str] = []

    def __str__(self) -> str:
        answers = "; ".join(f"{each.option} if {each.meaning}" for each in self.readings)
        return super().__str__() + (f" Give {answers}." if answers else "")


@dataclass(frozen=True)
class Table:
    """The rows that hold anything."""

    name: str
    rows: Sequence[Row]
    separator: str = ""
    notes: tuple[str, ...] = ()

    def number(self, text: str) -> float:
        """NaN for a missing value. Raises ValueError, with the cause, for anything else that is no number."""
        if _PLAIN_NUMBER.fullmatch(text) and not (text[-4:-3] == "." and self._decimal_mark == ","):
            return float(text)
        if text == FORMULA:
            raise ValueError("it is a formula with no stored value. Open the workbook in a spreadsheet, and save it")
        cleaned = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("∞", "inf").lstrip("'")
        cleaned = re.sub(r'^="(.*)"$', r"\1", cleaned)
        if cleaned in _MISSING:
            return math.nan
        cleaned = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", cleaned)
        mark = self._decimal_mark
        if re.fullmatch(_GROUPED.format(",", r"\."), cleaned) and (mark == "." or "." in cleaned):
            cleaned = cleaned.replace(",", "")
        elif re.fullmatch(_GROUPED.format(r"\.", ","), cleaned) and (mark == "," or "," in cleaned):
            cleaned = cleaned.replace(".", "")
        elif re.fullmatch(_GROUPED.format(",", r"\."), cleaned) and not mark and self.separator != ";":
            raise ValueError(f"“{text}” could have a decimal comma or a thousands comma. Write it with a point")
        cleaned = cleaned.replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(cleaned):
            raise ValueError(f"“{text[:40]}” is not a number")
        return float(cleaned)

    def number_or_nan(self, text: str) -> float:
        if text.isascii() and _IN_NO_NUMBER.search(text):  # which spares a column of names the slow way
            return math.nan
        try:
            return self.number(text)
        except ValueError:
            return math.nan

    def is_number(self, text: str) -> bool:
        return not math.isnan(self.number_or_nan(text))

    @cached_property
    def _decimal_mark(self) -> str:
        """Told from the numbers that can be read only one way; "" if there are none."""
        sure = re.compile(r"[+-]?(?:(?:0|\d{4,})([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,}))")
        matches = (sure.fullmatch(cell) for row in self.rows[:5000] for cell in row.cells)
        marks = {match[1] or match[2] for match in matches if match}
        return "." if "." in marks else "," if marks else ""


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise TableError(path.name, f"it cannot be read ({error.strerror}).") from None


def logs_in(path: Path) -> list[Path]:
    """A folder stands for the libvmaf logs in it, and a file for itself."""
    return sorted(path.glob("*.json")) if path.is_dir() else [path]


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise TableError(name, f"it is larger than the limit of {MAX_BYTES // 10**6} MB for a table.")


def table_of(
    name: str, lines: Iterable[tuple[int, list[str]]], notes: Iterable[str] = (), separator: str = ""
) -> Table:
    return table_from(name, Rows.from_lines(lines), notes, separator)


def table_from(name: str, rows: Rows, notes: Iterable[str] = (), separator: str = "") -> Table:
    rows = rows.rewritten(_clean)
    rows = rows[rows.tally() > 0]
    if not rows:
        raise TableError(name, "it is empty.")
    return Table(name, rows, separator, tuple(notes))


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    cell = cell.strip()
    # The apostrophe with which exports, ours too, keep text from being a formula.
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


@dataclass(frozen=True)
class Sheet:
    """A table cut into its headings and its body. `headings` is None for bare rows.

    A table that lay on its side has been turned, and `turned_rows` holds the row that each column was.
    """

    table: Table
    headings: list[str] | None
    body: Sequence[Row]
    width: int
    notes: tuple[str, ...]
    turned_rows: tuple[int, ...] = ()

    @cached_property
    def rows(self) -> Rows:
        """The body, to be read a column at a time. On a long table that is far quicker than row by row."""
        return Rows.of(self.body)

    def title(self, column: int) -> str:
        return self.headings[column] if self.headings and self.headings[column] else str(column + 1)

    def error(self, row: Row, column: int, cause: str) -> TableError:
        heading = f" (“{self.headings[column]}”)" if self.headings and self.headings[column] else ""
        if self.turned_rows:
            return TableError(
                self.table.name, f"row {self.turned_rows[column]}{heading}, column {row.number}: {cause}."
            )
        return TableError(self.table.name, f"row {row.number}, column {column + 1}{heading}: {cause}.")

    def number(self, row: Row, column: int) -> float:
        try:
            return self.table.number(row[column])
        except ValueError as cause:
            raise self.error(row, column, str(cause)) from None

    def is_numeric(self, column: int) -> bool:
        """Mostly numbers, so that one mistyped cell is reported rather than its column ignored."""
        filled = [row[column] for row in self.body if not is_missing(row[column])][:400]
        return 2 * sum(map(self.table.is_number, filled)) >= max(1, len(filled))
