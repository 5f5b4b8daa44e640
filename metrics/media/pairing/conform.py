"""Bringing a picture onto its partner: the part that they share, and one meaning for their values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrics.media.convert import convert, quantise, to_levels, to_ycbcr
from metrics.media.picture import Layout, Picture, Plane

Window = tuple[int, int, int, int]
"""Left, top, width and height."""


def cut(picture: Picture, window: Window | None) -> Picture:
    """Chroma that the window's edge would split is interpolated first."""
    if window is None or window == (0, 0, *picture.size):
        return picture
    left, top, width, height = window
    if left % (1 << picture.layout.shift_x) or top % (1 << picture.layout.shift_y):
        picture = convert(picture, replace(picture.layout, shift_x=0, shift_y=0))
    layout = picture.layout
    corners = [(left, top), *[(left >> layout.shift_x, top >> layout.shift_y)] * 2]
    parts = zip(picture.planes, corners, layout.plane_sizes(width, height), strict=False)
    return Picture(tuple(plane[y : y + h, x : x + w] for plane, (x, y), (w, h) in parts), layout)


def laid_in(picture: Picture, window: Window | None, size: tuple[int, int], is_edge: bool) -> Picture:
    """In its place in a picture of that size. The rest repeats its edge, or is black."""
    if window is None or picture.size == size:
        return picture
    layout, planes = picture.layout, []
    black = 0 if layout.full_range else 16 << (layout.bits - 8)
    for index, (plane, (width, height)) in enumerate(zip(picture.planes, layout.plane_sizes(*size), strict=True)):
        x, y = (window[0] >> layout.shift_x, window[1] >> layout.shift_y) if index else window[:2]
        margins = (y, height - y - plane.shape[0]), (x, width - x - plane.shape[1])
        fill = 1 << (layout.bits - 1) if index and layout.model == "yuv" else black
        planes.append(np.pad(plane, margins, "edge") if is_edge else np.pad(plane, margins, constant_values=fill))
    return Picture(tuple(planes), layout)


def _coefficients(matrix: str) -> Plane:
    """[Y, Cb or Cr; R, G or B]."""
    red, green, blue = np.eye(3)
    return np.array(to_ycbcr(red, green, blue, matrix))


def _rematrixed(picture: Picture, matrix: str) -> Picture:
    """Directly, since a round trip through R, G and B would clip and resample. Chroma never depends on luma."""
    old = picture.layout
    weights = (_coefficients(matrix) @ np.linalg.inv(_coefficients(old.matrix)))[:, 1:].astype(np.float32)
    blue, red = (to_levels(plane, old, chroma=True) for plane in picture.planes[1:])
    added, *chroma = (first * blue + second * red for first, second in weights)
    added = added.repeat(1 << old.shift_y, 0).repeat(1 << old.shift_x, 1)[: picture.size[1], : picture.size[0]]
    luma = quantise(to_levels(picture.planes[0], old) + added, old)
    return Picture((luma, *(quantise(each, old, chroma=True) for each in chroma)), replace(old, matrix=matrix))


def conformed(
    picture: Picture, meant: Layout, target: Layout, size: tuple[int, int] | None = None, scaler: str = "bicubic"
) -> Picture:
    """Takes the values to be in `meant`, whatever their tags, and gives them in `target`."""
    if replace(picture.layout, full_range=meant.full_range, matrix=meant.matrix) != meant:
        picture = convert(picture, meant)
    picture = Picture(picture.planes, meant)
    if meant.model == target.model == "yuv" and meant.matrix != target.matrix:
        picture = _rematrixed(picture, target.matrix)
    return convert(picture, target, size, scaler)
