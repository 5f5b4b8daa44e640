"""The sheets of an ods workbook (OpenDocument 1.3, part 3, 9.1), in which one element can stand for many cells."""

from __future__ import annotations

import re
from collections.abc import Iterator

from assessments.interchange.cells.workbooks import markup
from assessments.interchange.cells.workbooks.extent import Extent

_TAGS = rb"table:table|table:table-row|/?table:(?:covered-)?table-cell|text:s"
_ROWS, _COLUMNS, _SPACES = (
    markup.attribute(name, rb"\+?(\d+)")
    for name in (b"table:number-rows-repeated", b"table:number-columns-repeated", b"text:c")
)
_FILLED = re.compile(rb"""\s(?:office:(?:\w+-)?value|table:formula)\s*=|value-type\s*=\s*["'](?:string|error)""")
_ERROR_TYPE, _STRING = (
    markup.attribute(rb"\w+:value-type", b"error"),
    markup.attribute(b"office:string-value", b"(.*?)"),
)
_ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d_].*|Err:\d{3}")
_COMMENT = re.compile(rb"<office:annotation\b.*</office:annotation>", re.DOTALL)


def with_errors_as_text(content: bytes, extent: Extent) -> bytes:
    return markup.edited(content, _edits(content, extent))


def _edits(content: bytes, extent: Extent) -> Iterator[markup.Edit]:
    """Empty repeats count only if something follows them: LibreOffice ends a sheet with a million such rows."""
    row = column = rows = columns = 0
    opened = None
    for tag in markup.tags(content, _TAGS):
        name = tag["name"]
        if name == b"table:table":
            extent.next_sheet()
            row = 0
        elif name == b"table:table-row":
            rows = _count(_ROWS, tag)
            row, column = row + rows, 0
        elif name == b"text:s":
            extent.unpack(_count(_SPACES, tag) * rows * columns)
        elif not name.startswith(b"/"):
            columns = _count(_COLUMNS, tag)
            column += columns
            if _FILLED.search(tag["attributes"]):
                extent.reach(row, column)
                extent.unpack(_text_size(tag) * (rows * columns - 1))
            opened = None if markup.is_empty(tag) else tag
        elif opened:
            body = content[opened.end() : tag.start()]
            extent.unpack(len(body) * (rows * columns - 1))
            if error := _error(opened["attributes"], body):
                extent.reach(row, column)
                attributes = b'table:number-columns-repeated="%d" office:value-type="string"' % columns
                yield opened.start(), tag.start(), b"<%b %b><text:p>%b</text:p>" % (opened["name"], attributes, error)
            opened = None


def _count(pattern: re.Pattern[bytes], tag: re.Match[bytes]) -> int:
    found = pattern.search(tag["attributes"])
    return int(found[1]) if found else 1


def _text_size(tag: re.Match[bytes]) -> int:
    found = _STRING.search(tag["attributes"])
    return len(found[1]) if found else 0


def _error(attributes: bytes, body: bytes) -> bytes:
    """The format has no error values. LibreOffice marks one and stores empty text. Others store 0 and show it."""
    is_marked = _ERROR_TYPE.search(attributes)
    if not is_marked and b"table:formula" not in attributes:
        return b""
    shown = re.sub(rb"<[^<>]*>", b"", _COMMENT.sub(b"", body)).strip()
    if is_marked:
        stored = _STRING.search(attributes)
        return shown or (stored[1] if stored else b"") or b"#ERROR!"
    return shown if _ERROR_TEXT.fullmatch(shown.decode(errors="replace")) else b""
