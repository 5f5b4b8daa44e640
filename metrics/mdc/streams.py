"""The bytes of a header and of a description. Each ends in a CRC-32, and a description names its header by that."""

from __future__ import annotations

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from metrics.media.files import MAX_PIXELS
from metrics.media.picture import Layout, Plane

VERSION = 1
HEADER, DESCRIPTION = b"VQMH", b"VQMD"
_MODELS = ("gray", "rgb", "yuv")
# Magic, version, width, height, model, bits, the two chroma shifts, Q (0 for the integer DCT), θ, the picture's CRC.
_HEADER = struct.Struct(">4sBHHBBBBddI")
# Magic, version, which of the two, the header's CRC.
_DESCRIPTION = struct.Struct(">4sBB4s")


class Damaged(ValueError):
    """The message completes "it ..."."""


@dataclass(frozen=True, eq=False)
class Header:
    """The arrays are [component, coefficient]. `order` lists the coefficients from the greatest variance down."""

    size: tuple[int, int]
    layout: Layout
    q: float | None
    theta: float
    checksum: int
    means: Plane
    variances: Plane
    order: Plane

    def block_counts(self) -> list[int]:
        return [-(-width // 8) * -(-height // 8) for width, height in self.layout.plane_sizes(*self.size)]


def pack_numbers(values: Plane) -> bytes:
    """Whole numbers with the sign in the lowest bit, in as few bytes as hold them: all low bytes first, for zlib."""
    numbers = values.astype(np.int64).ravel()
    folded = ((numbers << 1) ^ (numbers >> 63)).astype("<u8")
    width = max(1, -(-int(folded.max()).bit_length() // 8))
    return zlib.compress(folded.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes())


def unpack_numbers(data: bytes, count: int) -> Plane:
    try:
        planes = np.frombuffer(zlib.decompressobj().decompress(data, 8 * count), np.uint8).reshape(-1, count)
    except (zlib.error, ValueError):
        raise Damaged("is damaged") from None
    wide = np.zeros((count, 8), np.uint8)
    wide[:, : len(planes)] = planes.T
    folded = wide.view("<i8")[:, 0]
    return ((folded >> 1) ^ -(folded & 1)).astype(float)


def _sealed(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(4)


def _check(data: bytes, magic: bytes, form: struct.Struct) -> None:
    if len(data) < form.size + 4 or not data.startswith(magic) or _sealed(data[:-4]) != data:
        raise Damaged("is cut short or damaged")
    if data[4] != VERSION:
        raise Damaged(f"is of version {data[4]}, and this vqweb reads {VERSION}")


def write_header(header: Header) -> bytes:
    layout = header.layout
    picture = *header.size, _MODELS.index(layout.model), layout.bits, layout.shift_x, layout.shift_y
    fixed = _HEADER.pack(HEADER, VERSION, *picture, header.q or 0, header.theta, header.checksum)
    tables = np.stack([header.means, header.variances.astype("<f4").view("<i4"), header.order])
    return _sealed(fixed + pack_numbers(tables))


def read_header(data: bytes) -> Header:
    _check(data, HEADER, _HEADER)
    _, _, width, height, model, bits, shift_x, shift_y, q, theta, checksum = _HEADER.unpack_from(data)
    is_sound = 0 < width * height <= MAX_PIXELS and model < 3 and 8 <= bits <= 16 and max(shift_x, shift_y) < 3
    if not (is_sound and 0 <= q < math.inf and 0 < abs(theta) < math.inf):
        raise Damaged("is damaged")
    layout = Layout(_MODELS[model], bits, shift_x, shift_y, full_range=model < 2)  # type: ignore[arg-type]
    means, variances, order = unpack_numbers(data[_HEADER.size : -4], 192 * (3 if model else 1)).reshape(3, -1, 64)
    if (np.sort(order) != np.arange(64)).any():
        raise Damaged("is damaged")
    return Header(
        (width, height),
        layout,
        q or None,
        theta,
        checksum,
        means,
        variances.astype("<i4").view("<f4"),
        order.astype(int),
    )


def write_description(index: int, header: bytes, values: Plane) -> bytes:
    return _sealed(_DESCRIPTION.pack(DESCRIPTION, VERSION, index, header[-4:]) + pack_numbers(values))


def read_description(data: bytes, header: bytes, count: int) -> tuple[int, Plane]:
    _check(data, DESCRIPTION, _DESCRIPTION)
    _, _, index, belongs_to = _DESCRIPTION.unpack_from(data)
    if belongs_to != header[-4:] or index > 1:
        raise Damaged("belongs to another header")
    return index, unpack_numbers(data[_DESCRIPTION.size : -4], count)
