"""Reads delimited text and workbooks as people save them, into rows of trimmed text."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from assessments.interchange import encodings

MAX_BYTES = 100 * 10**6
MAX_CELLS = 20 * 10**6
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "—", "–", "."}
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
FORMULA = "(a formula)"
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
    """One answer to a Question: in words, as the command's `option`, and as the `roles` of columns by their index."""

    meaning: str
    option: str
    roles: Mapping[int, Any] = field(default_factory=dict)


class Question(TableError):
    """The table can be read in two ways, and only its owner knows which.

    `about` names the field of Answers, or "encoding". `roles` are the columns', as far as they are settled, and
    `values` what that field may be.
    """

    def __init__(self, name: str, cause: str, about: str, readings: tuple[Reading, ...] = ()) -> None:
        super().__init__(name, cause)
        self.about, self.readings = about, readings
        self.roles: list[Any] = []
        self.values: list[str] = []

    def __str__(self) -> str:
        answers = "; ".join(f"{each.option} if {each.meaning}" for each in self.readings)
        return super().__str__() + (f" Give {answers}." if answers else "")


@dataclass(frozen=True)
class Row:
    """`number` is the row as a spreadsheet or editor shows it, counted from 1."""

    number: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows that hold anything."""

    name: str
    rows: list[Row]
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

    def is_number(self, text: str) -> bool:
        try:
            return not math.isnan(self.number(text))
        except ValueError:
            return False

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


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise TableError(name, f"it is larger than the limit of {MAX_BYTES // 10**6} MB for a table.")


def read_table(data: bytes, name: str, encoding: str = "", sheet: str = "") -> Table:
    check_size(name, len(data))
    from assessments.interchange import containers

    if data.startswith((containers.ZIP, containers.OLE)):
        return table_of(name, *containers.workbook_lines(data, name, sheet))
    containers.refuse_other_formats(data, name)
    text, notes = decode(data, name, encoding)
    separator, lines = _split(text, name)
    return table_of(name, lines, notes, separator)


def table_of(
    name: str, lines: Iterable[tuple[int, list[str]]], notes: Iterable[str] = (), separator: str = ""
) -> Table:
    rows = [Row(number, [_clean(cell) for cell in cells]) for number, cells in lines]
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise TableError(name, "it is empty.")
    return Table(name, rows, separator, tuple(notes))


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    cell = cell.strip()
    # The apostrophe with which exports, ours too, keep text from being a formula.
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def decode(data: bytes, name: str, encoding: str = "") -> tuple[str, list[str]]:
    """The text, and a note if the encoding had to be inferred."""
    notes = []
    encoding = encoding or next((codec for mark, codec in _BOMS if data.startswith(mark)), "")
    head = data[:4000]
    if not encoding and head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding and not _decodes(data, "utf-8"):
        _check_not_damaged_utf8(data, name)
        encoding = _legacy_encoding(data, name)
        known_as = encodings.KNOWN_AS.get(encoding, encoding)
        notes.append(f"{name} is not UTF-8 and was read as {known_as}. If names look wrong, give its encoding.")
    try:
        text = data.decode(encoding or "utf-8").rstrip("\0\x1a")
    except LookupError:
        raise TableError(name, f"“{encoding}” is not the name of an encoding.") from None
    except UnicodeError:
        raise TableError(name, f"it is not a table, or not {encoding} text. Save it as UTF-8 CSV or xlsx.") from None
    if re.search("[\0-\x08]", text):
        raise TableError(name, "it is not a table: it holds binary data.")
    return text.lstrip("\ufeff"), notes


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _check_not_damaged_utf8(data: bytes, name: str) -> None:
    """One stray byte must not turn every other name in the file into nonsense."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    if len(re.findall("[^\0-\x7f]", text)) > 4 * bad:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise TableError(
            name, f"line {line}: it is UTF-8, but has a byte here that is not. Mend it, or give the encoding."
        )


def _legacy_encoding(data: bytes, name: str) -> str:
    found = [] if re.search(rb"[\0-\x08]", data.rstrip(b"\0")) else encodings.candidates(data)
    if len(found) < 2:
        return found[0] if found else "latin-1"
    readings = (Reading(f"a name is “{encodings.sample(data, each)}”", f"--encoding {each}") for each in found)
    raise Question(
        name, "it is not UTF-8, and its few names fit several encodings. Which is it?", "encoding", tuple(readings)
    )


def _split(text: str, name: str) -> tuple[str, list[tuple[int, list[str]]]]:
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*[,;]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = text[:200_000]
    # The first of equals wins: decimal commas can make a semicolon file look regular by commas too.
    separator = declared[1] if declared else max("\t;,|", key=lambda each: _regularity(sample, each))
    if not declared and not _regularity(sample, separator):
        separator = " "
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    lines, number = [], 1
    try:
        for cells in reader:
            if reader.line_num - number > 20:
                raise csv.Error("a quotation mark opens here and is not closed")
            lines.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise TableError(name, f"row {number}: {error}.") from None
    return separator, lines


def _regularity(sample: str, separator: str) -> int:
    """How many rows this separator cuts into the most usual number of cells, if that is two or more."""
    try:
        rows = list(csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    # Rows may be ragged, as when trailing empty cells are left off, so being cut at all counts for more.
    return 4 * widths.total() + max(widths.values(), default=0)
