"""Explicit changes of size, depth, range and colour model. Nothing here reads a colour tag."""

from __future__ import annotations

import threading
from dataclasses import replace
from functools import lru_cache

import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter
from numpy.typing import NDArray

from metrics.media.picture import Layout, Picture, Plane, to_frame, view_plane

RGB8 = Layout("rgb", 8, full_range=True)
_RED_AND_BLUE_WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
SCALERS = {
    "bicubic": Interpolation.BICUBIC,
    "lanczos": Interpolation.LANCZOS,
    "spline": Interpolation.SPLINE,
    "bilinear": Interpolation.BILINEAR,
    "area": Interpolation.AREA,
    "neighbor": Interpolation.POINT,
}
"""By FFmpeg's names for them."""
# These make a score the same on every processor.
_EXACT = Interpolation.ACCURATE_RND | Interpolation.BITEXACT
_per_thread = threading.local()


def scale_plane(plane: Plane, size: tuple[int, int], bits: int, scaler: str = "bicubic") -> Plane:
    """FFmpeg's scaling, of one plane as a grey picture so that no colour handling takes part."""
    if plane.shape[::-1] == size:
        return plane
    layout = Layout("gray", bits)
    scalers = _per_thread.__dict__.setdefault("scalers", {})
    if len(scalers) > 8:
        scalers.clear()
    reformatter = scalers.setdefault((plane.shape, size, bits, scaler), VideoReformatter())
    grey = to_frame(Picture((plane,), layout))
    frame = reformatter.reformat(grey, *size, interpolation=SCALERS[scaler] | _EXACT, threads=1)
    return view_plane(frame.planes[0], layout.dtype)


def convert(picture: Picture, layout: Layout, size: tuple[int, int] | None = None, scaler: str = "bicubic") -> Picture:
    """The picture in another layout and size. Between two YUV layouts the matrix is only relabelled."""
    size = size or picture.size
    if picture.layout == layout and picture.size == size:
        return picture
    if (picture.layout.model == "rgb") != (layout.model == "rgb"):
        picture = _to_rgb(picture, layout) if layout.model == "rgb" else _from_rgb(picture, layout)
    planes = []
    for index, (width, height) in enumerate(layout.plane_sizes(*size)):
        if index >= len(picture.planes):
            planes.append(np.full((height, width), 1 << (layout.bits - 1), layout.dtype))
            continue
        plane = recode(picture.planes[index], picture.layout, layout, chroma=index > 0 and layout.model == "yuv")
        planes.append(scale_plane(plane, (width, height), layout.bits, scaler))
    return Picture(tuple(planes), layout)


def to_rgb8(picture: Picture, size: tuple[int, int] | None = None) -> NDArray[np.uint8]:
    """[row, column, RGB], as Pillow takes it."""
    if size:
        picture = convert(picture, picture.layout, size)
    return np.dstack(convert(picture, RGB8).planes)


def recode(plane: Plane, old: Layout, new: Layout, chroma: bool = False) -> Plane:
    """The same levels at another depth or range."""
    if (old.bits, old.full_range) == (new.bits, new.full_range):
        return plane
    return _level_table(old, new, chroma).take(plane, mode="clip")


@lru_cache(maxsize=16)
def _level_table(old: Layout, new: Layout, chroma: bool) -> Plane:
    return quantise(to_levels(np.arange(old.peak + 1), old, chroma), new, chroma)


def _zero_and_span(layout: Layout, chroma: bool) -> tuple[int, int]:
    """BT.2100, table 9."""
    step = 1 << (layout.bits - 8)
    if layout.full_range:
        return (128 * step if chroma else 0), layout.peak
    return (128 * step, 224 * step) if chroma else (16 * step, 219 * step)


def to_levels(plane: Plane, layout: Layout, chroma: bool = False) -> Plane:
    zero, span = _zero_and_span(layout, chroma)
    return (plane.astype(np.float32) - zero) / span


def quantise(levels: Plane, layout: Layout, chroma: bool = False) -> Plane:
    zero, span = _zero_and_span(layout, chroma)
    return np.clip(np.rint(levels * span + zero), 0, layout.peak).astype(layout.dtype)


def _to_rgb(picture: Picture, layout: Layout) -> Picture:
    old = picture.layout
    luma = to_levels(picture.planes[0], old)
    if old.model == "gray":
        return Picture((quantise(luma, layout),) * 3, layout)
    cb, cr = (to_levels(scale_plane(plane, picture.size, old.bits), old, chroma=True) for plane in picture.planes[1:])
    kr, kb = _RED_AND_BLUE_WEIGHTS[old.matrix]
    red, blue = luma + 2 * (1 - kr) * cr, luma + 2 * (1 - kb) * cb
    green = (luma - kr * red - kb * blue) / (1 - kr - kb)
    return Picture(tuple(quantise(channel, layout) for channel in (red, green, blue)), layout)


def to_ycbcr(red: Plane, green: Plane, blue: Plane, matrix: str) -> tuple[Plane, Plane, Plane]:
    """Of levels from 0 to 1."""
    kr, kb = _RED_AND_BLUE_WEIGHTS[matrix]
    luma = kr * red + (1 - kr - kb) * green + kb * blue
    return luma, (blue - luma) / (2 * (1 - kb)), (red - luma) / (2 * (1 - kr))


def _from_rgb(picture: Picture, layout: Layout) -> Picture:
    red, green, blue = (to_levels(plane, picture.layout) for plane in picture.planes)
    luma, cb, cr = to_ycbcr(red, green, blue, layout.matrix)
    planes = (quantise(luma, layout), quantise(cb, layout, chroma=True), quantise(cr, layout, chroma=True))
    return Picture(planes, replace(layout, model="yuv", shift_x=0, shift_y=0))
