"""Packed frames: a lossless format that plain JavaScript unpacks several times faster than 1080p50 plays.

Browsers decode the standard lossless codecs too slowly for HD, and hide WebCodecs from a page on plain HTTP.
docs/formats.md gives the layout, and static/js/player/unpack.js reads it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import CODE_OF_MATRIX, Picture, Plane

_MAGIC, _VERSION = b"VQPF", 1
_WIDE, _TALL = 4, 8


@kernel()
def _pack_plane(plane: Plane, before: Plane, out: Plane, at: int) -> int:
    """Both planes have a row of zeros on top. Returns where the next block would go."""
    width = plane.shape[1]
    residuals, reach = np.empty((3, _TALL, width), np.uint8), np.empty((3, width), np.uint8)
    for top in range(1, plane.shape[0], _TALL):
        reach[:] = 0
        for row in range(_TALL):
            here, above, was, was_above = (
                plane[top + row],
                plane[top + row - 1],
                before[top + row],
                before[top + row - 1],
            )
            from_above, from_before, from_both = residuals[0, row], residuals[1, row], residuals[2, row]
            for x in range(width):
                from_above[x] = here[x] - above[x]
                from_before[x] = here[x] - was[x]
                from_both[x] = here[x] - was[x] - above[x] + was_above[x]
            for mode in range(3):
                values, widest = residuals[mode, row], reach[mode]
                for x in range(width):  # 0, -1, 1, -2 ... become 0, 1, 2, 3 ..., whose length in bits is what counts
                    widest[x] |= np.uint8((np.int8(values[x]) << 1) ^ (np.int8(values[x]) >> 7))
        for left in range(0, width, _WIDE):
            chosen, least = 0, 256
            for mode in range(3):
                widest = reach[mode]
                span = np.int64(widest[left] | widest[left + 1] | widest[left + 2] | widest[left + 3])
                chosen, least = (mode, span) if span < least else (chosen, least)  # type: ignore[assignment]
            bits = 0
            for bit in range(8):
                bits += least >> bit > 0
            out[at] = chosen << 4 | bits
            at += 1
            half, mask = (1 << bits) >> 1, (1 << bits) - 1
            for row in range(0, _TALL, 2):  # two rows fill `bits` whole bytes
                word = 0
                for place in range(2 * _WIDE):
                    value = residuals[chosen, row + place // _WIDE, left + place % _WIDE]
                    word |= ((np.int64(value) + half) & mask) << place * bits  # type: ignore[assignment]
                for byte in range(8):
                    out[at + byte] = word >> 8 * byte
                at += bits
    return at


def _fill(padded: Plane, plane: Plane) -> None:
    height, width = plane.shape
    padded[1 : height + 1, :width] = plane
    padded[1 : height + 1, width:] = plane[:, -1:]
    padded[height + 1 :] = padded[height]


def packed(pictures: Iterable[Picture], count: int, fps: Fraction) -> Iterator[bytes]:
    """The file, in pieces. The pictures are `count` of 8-bit 4:2:0."""
    for index, picture in enumerate(pictures):
        if index == 0:
            layout, (width, height) = picture.layout, (-(-side // 16) * 16 for side in picture.size)
            colour = CODE_OF_MATRIX[layout.matrix], layout.full_range
            yield struct.pack("<4s3Bx3Id", _MAGIC, _VERSION, *colour, *picture.size, count, fps)
            shapes = [(rows + 1, columns) for columns, rows in layout.plane_sizes(width, height)]
            planes, befores = ([np.zeros(shape, np.uint8) for shape in shapes] for _ in range(2))
            out = np.empty(2 * width * height, np.uint8)
        length = 0
        for values, plane, before in zip(picture.planes, planes, befores, strict=True):
            _fill(plane, values)
            length = _pack_plane(plane, before, out, length)
        yield struct.pack("<I", length) + out[:length].data
        planes, befores = befores, planes
