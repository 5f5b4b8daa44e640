"""A picture as the arrays that a plug-in's function takes: float64 code values over 2**bits - 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metrics.media.convert import convert
from metrics.media.picture import Layout, Picture, Plane


def luma(picture: Picture) -> Plane:
    return picture.luma / picture.layout.peak


def planes(picture: Picture) -> tuple[Plane, ...]:
    """Always Y, Cb and Cr, so that a function never takes red for luma."""
    layout = picture.layout
    video = Layout("yuv", layout.bits, full_range=True) if layout.model == "rgb" else replace(layout, model="yuv")
    return tuple(plane / layout.peak for plane in convert(picture, video).planes)


def rgb(picture: Picture) -> Plane:
    layout = Layout("rgb", picture.layout.bits, full_range=True)
    return np.dstack(convert(picture, layout).planes) / layout.peak


FORMS: dict[str, Callable[[Picture], Plane | tuple[Plane, ...]]] = {"luma": luma, "planes": planes, "rgb": rgb}
