"""Reads delimited text as people save it: in any encoding, and with any separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, repeat

from assessments.interchange.cells import encodings
from assessments.interchange.coded import Batch, batched
from assessments.interchange.table import Question, Reading, TableError

_PIECE = 2**14
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    if any(chr(code) in text for code in range(9)):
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
    readings = (
        Reading(f"a name is “{encodings.sample(data, each)}”", f"--encoding {each}", arguments={"encoding": each})
        for each in found
    )
    raise Question(
        name, "it is not UTF-8, and its few names fit several encodings. Which is it?", "encoding", tuple(readings)
    )


def split(text: str, name: str) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The separator, and each row with its number, as it is read."""
    separator, text = _separated(text)
    return separator, _rows(text, name, separator)


def split_in_batches(text: str, name: str) -> tuple[str, Iterator[Batch]]:
    """As `split`, but for spaces around a cell. With no quotation mark, a row is a line cut at each separator."""
    separator, text = _separated(text)
    has_lone_return = "\r" in text and text.count("\r") > text.count("\r\n")
    if '"' in text or separator == " " or has_lone_return:
        return separator, batched(_rows(text, name, separator))
    return separator, _unquoted(text, name, separator)


def _unquoted(text: str, name: str, separator: str) -> Iterator[Batch]:
    first = 1
    for piece in _pieces(text):
        lines = piece.replace("\r", "").removesuffix("\n").split("\n")
        if len(piece) > csv.field_size_limit():  # so that too long a cell is refused in the same words
            yield from batched(_rows(piece, name, separator, first))
        else:
            lengths = map((1).__add__, map(str.count, lines, repeat(separator)))
            yield Batch(range(first, first + len(lines)), lengths, separator.join(lines).split(separator))
        first += len(lines)


def _separated(text: str) -> tuple[str, str]:
    """The separator, and the text without a declaration of it."""
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*[,;]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = text[:200_000]
    # The first of equals wins: decimal commas can make a semicolon file look regular by commas too.
    separator = declared[1] if declared else max("\t;,|", key=lambda each: _regularity(sample, each))
    if not declared and not _regularity(sample, separator):
        separator = " "
    return separator, text


def _pieces(text: str) -> Iterator[str]:
    """Whole lines, some at a time, since a StringIO takes four bytes for a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield text[start:end]
        start = end


def _rows(text: str, name: str, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    lines = chain.from_iterable(io.StringIO(piece, newline="") for piece in _pieces(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, above = first, first - 1
    try:
        for cells in reader:
            last = above + reader.line_num
            if last - number > 20:
                raise csv.Error("a quotation mark opens here and is not closed")
            yield number, cells
            number = last + 1
    except csv.Error as error:
        raise TableError(name, f"row {number}: {error}.") from None


def _regularity(sample: str, separator: str) -> int:
    """How many rows this separator cuts into the most usual number of cells, if that is two or more."""
    try:
        rows = list(csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    # Rows may be ragged, as when trailing empty cells are left off, so being cut at all counts for more.
    return 4 * widths.total() + max(widths.values(), default=0)
