"""1080p with real camera texture, which is hard for every lossless coder, and two ordinary clips of it."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Layout, Picture, cropped
from metrics.media.read import read_pictures
from metrics.media.write import write_video
from testbed import data, material

SIZE = (1920, 1080)
_LAYOUT = Layout("yuv", 8, 1, 1, matrix="bt709")


def _tile(name: str) -> Iterator[Picture]:
    """Its top left 640×540, forwards and backwards without end."""
    pictures = list(read_pictures(MediaFile.of(data.needed(f"video/{name}.mkv"))))
    width, height = pictures[0].size
    size = (2 * round(width * max(1, 540 / height) / 2), max(540, height))
    tiles = [cropped(convert(each, _LAYOUT, size), (640, 540)) for each in pictures]
    return cycle(tiles + tiles[::-1])


def filmed(frames: int) -> Iterator[Picture]:
    """Three sequences side by side, and their mirror image below."""
    for tiles in islice(zip(*map(_tile, ("city", "calendar", "foliage")), strict=False), frames):
        rows = (np.hstack(planes) for planes in zip(*(each.planes for each in tiles), strict=True))
        yield Picture(tuple(np.vstack([row, row[:, ::-1]]) for row in rows), _LAYOUT)


def hd_set(folder: Path, pictures: Iterator[Picture], fps: int) -> Path:
    """A source, its H.264 at 5.6 Mbit/s, and a ladder's 720p rung."""
    for kind in ("sources", "clips"):
        (folder / kind).mkdir(parents=True)
    source = MediaFile.of(material.lossless(folder / "sources" / "hd.y4m", pictures, fps))
    for name, thirds, rate in (("1080", 3, "5600k"), ("720", 2, "2500k")):
        scaled = (
            convert(each, each.layout, (each.size[0] * thirds // 3, each.size[1] * thirds // 3))
            for each in read_pictures(source)
        )
        options = {"b": rate, "preset": "veryfast"}
        write_video(folder / "clips" / f"hd_{name}.mp4", scaled, Fraction(fps), "libx264", options)
    return folder
