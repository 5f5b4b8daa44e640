"""Reads a stream out of a compound file ([MS-CFB]), which is what an xls workbook comes in."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

_FIRST_MARK = 0xFFFFFFFA  # from here up, a number names no sector
_ENTRY_BYTES, _SMALL_SECTOR_BYTES, _SMALL_STREAM_BYTES = 128, 64, 4096


class _Entry(NamedTuple):
    name: str
    start: int
    size: int


def stream(data: bytes, names: Sequence[str]) -> bytes:
    """The first of those that it has. A damaged file raises ValueError, LookupError or struct.error."""
    (shift,) = struct.unpack_from("<H", data, 30)
    directory_start, _, _, small_table_start, _, more_tables = struct.unpack_from("<6I", data, 48)
    if shift not in (9, 12):
        raise ValueError("Its sectors have no known size.")
    sectors = _cut(data, 2**shift)[1:]
    following = _numbers(b"".join(sectors[each] for each in _table_sectors(data, sectors, more_tables)))
    entries = [_entry(each) for each in _cut(_chain(sectors, following, directory_start), _ENTRY_BYTES)]
    entry = [each for name in names for each in entries if each.name.lower() == name.lower()][0]  # noqa: RUF015
    if entry.size < _SMALL_STREAM_BYTES:
        small_sectors = _cut(_chain(sectors, following, entries[0].start), _SMALL_SECTOR_BYTES)
        sectors, following = small_sectors, _numbers(_chain(sectors, following, small_table_start))
    return _chain(sectors, following, entry.start)[: entry.size]


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _entry(data: bytes) -> _Entry:
    name = data[:64].decode("utf-16-le", "replace").partition("\0")[0]
    return _Entry(name, *struct.unpack_from("<2I", data, 116))


def _table_sectors(data: bytes, sectors: list[bytes], more: int) -> list[int]:
    """Those that say which sector follows which. The header lists the first 109, and where the list goes on."""
    listed = list(_numbers(data[76:512]))
    while more < _FIRST_MARK and len(listed) < len(sectors):
        *further, more = _numbers(sectors[more])
        listed += further
    return [each for each in listed if each < len(sectors)]


def _chain(sectors: list[bytes], following: Sequence[int], at: int) -> bytes:
    found: list[bytes] = []
    while at < _FIRST_MARK:
        if len(found) == len(sectors):
            raise ValueError("Its sectors run in a circle.")
        found.append(sectors[at])
        at = following[at]
    return b"".join(found)
