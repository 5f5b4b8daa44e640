"""What a picture file's header says and Pillow does not pass on: its true depth, and whether it moves."""

from __future__ import annotations

import mmap
import re
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile

_JXL_SHAPES = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


def stored_bits(path: Path, image: Image.Image) -> int:
    if image.format == "TIFF":
        return int(np.max(image.getexif().get(258, 8)))
    if isinstance(image, ImageFile.ImageFile) and image.format == "PPM" and image.tile[0].codec_name != "raw":
        return int(image.tile[0].args[-1]).bit_length()  # type: ignore[index]
    if image.format == "PNG":
        with path.open("rb") as stream:
            return stream.read(25)[24]
    if image.format == "JPEG2000":  # the first component's, in the SIZ segment (ISO 15444-1, A.5.1)
        data = path.read_bytes()
        return (data[data.index(b"\xff\x4f\xff\x51") + 42] & 127) + 1
    return int(image.info.get("bit_depth", 8))


def avif_bits(head: bytes) -> int:
    """From the first AV1 configuration box."""
    flags = head[at + 6] if 0 <= (at := head.find(b"av1C")) < len(head) - 6 else 0
    return 8 + 2 * bool(flags & 64) + 2 * bool(flags & 32)


def is_animated_png(head: bytes) -> bool:
    at = head.partition(b"IDAT")[0].find(b"acTL")
    return at >= 0 and int.from_bytes(head[at + 4 : at + 8]) > 1


def is_motion_jpeg(path: Path) -> bool:
    """Whether another picture follows the first, and is not one that a camera attached to it."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = 2
        while at + 4 < len(data) and data[at] == 0xFF and data[at + 1] != 0xDA:
            if data[at + 4 : at + 8] == b"MPF\0":
                return False
            at += 2 + int.from_bytes(data[at + 2 : at + 4])
        end = data.find(b"\xff\xd9", at)
        return end > 0 and bool(re.match(rb"\0{0,16}\xff\xd8\xff", data[end + 2 : end + 24]))


def jxl_header(path: Path) -> tuple[int, int, int, bool]:
    """Width, height, bits, and whether it is animated (ISO 18181-1, SizeHeader and ImageMetadata)."""
    with path.open("rb") as stream:
        while (head := stream.read(16))[:2] != b"\xff\x0a":
            size, skip = (int.from_bytes(head[8:]), 16) if head[:4] == b"\0\0\0\1" else (int.from_bytes(head[:4]), 8)
            size = {b"jxlc": skip, b"jxlp": skip + 4}.get(head[4:8], size)
            if len(head) < 16 or size < 8:
                raise ValueError("it holds no code stream")
            stream.seek(size - 16, 1)
        rest = int.from_bytes(head[2:] + stream.read(32), "little")

    def take(count: int) -> int:
        nonlocal rest
        rest, value = divmod(rest, 1 << count)
        return value

    def dimensions() -> tuple[int, int]:
        is_small = take(1)

        def side() -> int:
            return 8 * (1 + take(5)) if is_small else 1 + take((9, 13, 18, 30)[take(2)])

        height, shape = side(), take(3)
        return height * _JXL_SHAPES[shape - 1][0] // _JXL_SHAPES[shape - 1][1] if shape else side(), height

    width, height = dimensions()
    if take(1):
        return width, height, 8, False
    if take(1):
        take(3)
        if take(1):
            dimensions()
        if take(1):
            raise ValueError("it has a preview, past which its depth cannot be read")
        if take(1):
            return width, height, 8, True
    is_float, choice = take(1), take(2)
    return width, height, 1 + take(6) if choice == 3 else ((8, 10, 12), (32, 16, 24))[is_float][choice], False
