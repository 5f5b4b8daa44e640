"""Measures of each of Y, Cb and Cr: PSNR, and FFmpeg's XPSNR (Helmrich and others, 2020)."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import partial

import av
import numpy as np

from metrics.media.convert import convert
from metrics.media.picture import Layout, Picture, to_frame
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values
from metrics.psnr import mse, peak_decibels


def _as_video(picture: Picture) -> Picture:
    layout = picture.layout
    return convert(picture, Layout("yuv", layout.bits, full_range=True)) if layout.model == "rgb" else picture


def _psnrs(pair: FramePair) -> list[float]:
    errors = map(mse, _as_video(pair.reference).planes, _as_video(pair.clip).planes)
    return [peak_decibels(each, pair.bits) for each in errors]


def _weighted(setup: Setup, weights: tuple[int, int, int]) -> Meter:
    if setup.layout.model == "gray":
        raise Unmeasurable("The source is grey, so it has no chroma.")
    return Meter(lambda pair: {"value": float(np.average(pair.shared(_psnrs), weights=weights))})


psnr_cb, psnr_cr, psnr_yuv = (partial(_weighted, weights=each) for each in ((0, 1, 0), (0, 0, 1), (6, 1, 1)))


def xpsnr(setup: Setup) -> Meter:
    """Of luma. Its weights come from the source's activity in space and time, so the frame rate matters."""
    if min(setup.size) < 64:
        raise Unmeasurable("XPSNR needs pictures of at least 64×64 pixels.")
    layout, fps, graph = Layout("gray", setup.layout.bits), setup.fps or Fraction(25), av.filter.Graph()
    form = "video_size={}x{}".format(*setup.size) + f":pix_fmt={layout.pix_fmt}:frame_rate={fps}:time_base={1 / fps}"
    inlets, node = [graph.add("buffer", f"{form}:pixel_aspect=1/1") for _ in range(2)], graph.add("xpsnr")
    for index, inlet in enumerate(inlets):
        inlet.link_to(node, 0, index)
    node.link_to(graph.add("buffersink"))
    graph.configure()
    values: list[float] = []

    def drain() -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                values.append(float(graph.vpull().metadata["lavfi.xpsnr.xpsnr.y"]))

    def frame(pair: FramePair) -> Values:
        for inlet, picture in zip(inlets, (pair.reference, pair.clip), strict=True):
            fed = to_frame(Picture((picture.luma,), layout))
            fed.pts = pair.index
            inlet.push(fed)
        drain()
        return {}

    def pool(_: Series) -> Result:
        """As the filter does it: by the mean of the frames' root errors."""
        for inlet in inlets:
            inlet.push(None)
        drain()
        cap, error = peak_decibels(0, layout.bits, headroom=20), float(np.mean(10 ** (np.array(values) / -20)))
        return Result(
            min(cap, -20 * math.log10(error)) if error else cap, {"value": [min(cap, each) for each in values]}
        )

    return Meter(frame, pool, in_order=True)
