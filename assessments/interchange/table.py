"""Reads CSV, TSV and xlsx as people save them, into rows of trimmed text. The one place that decodes a table."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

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
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(name, "it is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        separator, (lines, notes) = "", _sheet_lines(data, name, sheet)
    else:
        text, notes = decode(data, name, encoding)
        separator, lines = _split(text, name)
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
        encoding = _legacy_encoding(data)
        known_as = {"cp932": "Shift-JIS", "cp1252": "Windows-1252"}.get(encoding, encoding)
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


def _legacy_encoding(data: bytes) -> str:
    """A table has too little prose for a detector to tell the two common cases, so they are tried first."""
    runs = re.findall(rb"[\x80-\xff]+", data[:200_000])
    if _decodes(data, "cp932"):
        text = data.decode("cp932")
        wide = re.findall("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+", text)
        inside_words = re.findall("[A-Za-z][\u4e00-\u9fff](?![^\0-\x7f])|(?<![^\0-\x7f])[\u4e00-\u9fff][a-z]", text)
        halfwidth = len(re.findall("[\uff61-\uff9f]", text))
        if len(inside_words) < len(wide) / 2 and halfwidth < sum(map(len, wide)):
            return "cp932"
    if sum(len(run) <= 2 for run in runs) >= 0.8 * len(runs):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(data[:200_000]).best()
    return best.encoding if best else "cp1252"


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


def _sheet_lines(data: bytes, name: str, sheet: str) -> tuple[list[tuple[int, list[str]]], list[str]]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 5 * MAX_BYTES:
            raise TableError(name, f"it unpacks to more than the limit of {5 * MAX_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets, cells = {}, 0
            for each in book.worksheets:
                each.reset_dimensions()
                lines = []
                for number, values in enumerate(each.iter_rows(values_only=True), 1):
                    if (cells := cells + len(values) + 1) > MAX_CELLS:
                        raise TableError(name, f"it has more than the limit of {MAX_CELLS:,} cells.")
                    if any(value is not None for value in values):
                        lines.append((number, ["" if value is None else str(value) for value in values]))
                if lines:
                    sheets[each.title] = lines
    except TableError:
        raise
    except Exception:  # openpyxl lets out whatever its XML and zip readers raise
        raise TableError(name, "it is not an xlsx workbook, or it is damaged. Save it as xlsx or CSV.") from None
    if sheet and sheet not in sheets:
        raise TableError(name, f"it has no filled sheet “{sheet}”, only: {', '.join(sheets)}.")
    chosen = sheet or max(sheets, key=lambda title: sum(len(line) for _, line in sheets[title]), default="")
    several = len(sheets) > 1 and not sheet
    notes = [f"{name} has the sheets {', '.join(sheets)}. The largest, “{chosen}”, was read."] if several else []
    return sheets.get(chosen, []), notes
