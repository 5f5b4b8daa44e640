"""Finds tags in a sheet's XML. Like the reader, and unlike an XML parser, it bears with stray characters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

Edit = tuple[int, int, bytes]
"""From where to where, and what is put there."""
_PASSED_OVER = rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
_ATTRIBUTES = rb"""(?P<attributes>(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)"""


def tags(content: bytes, names: bytes) -> Iterator[re.Match[bytes]]:
    """Those whose `name` fits that pattern."""
    pattern = rb"<(?P<name>%b)(?=[\s/>])%b>|%b" % (names, _ATTRIBUTES, _PASSED_OVER)
    return (tag for tag in re.finditer(pattern, content, re.DOTALL) if tag["name"])


def is_empty(tag: re.Match[bytes]) -> bool:
    return tag["attributes"].endswith(b"/")


def attribute(name: bytes, value: bytes) -> re.Pattern[bytes]:
    """Both are patterns."""
    return re.compile(rb"""\s%b\s*=\s*["']%b["']""" % (name, value))


def edited(content: bytes, edits: Iterable[Edit]) -> bytes:
    pieces, done = [], 0
    for start, end, new in edits:
        pieces += [content[done:start], new]
        done = end
    return b"".join([*pieces, content[done:]]) if pieces else content
