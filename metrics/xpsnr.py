"""XPSNR of luma (Helmrich and others, 2020), from FFmpeg's filter, fed so as to keep clear of its faults."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from metrics.media.convert import recode
from metrics.media.picture import Layout, Picture
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values
from metrics.psnr import peak_decibels
from metrics.selection import is_scored, just_before

# The filter holds samples as signed 16-bit numbers, so at 16 bits it finds a cliff wherever luma crosses mid-grey.
_DEEPEST = 14
# Above this many pixels it works on squares of 2×2, and runs past the end of its buffers if a side is odd.
_MOST_PIXELS_SINGLY = 2048 * 1152
# At high frame rates its temporal activity is a second difference.
_FRAMES_BACK = 2


def _fed_size(width: int, height: int) -> tuple[int, int]:
    if width * height > _MOST_PIXELS_SINGLY:
        return width + width % 2, height + height % 2
    return width, height


def _frame(picture: Picture, layout: Layout) -> av.VideoFrame:
    """Above 8 bits the filter takes the clip's rows to lie end to end, so the frame must have no padding."""
    luma = recode(picture.luma, Layout("gray", picture.layout.bits), layout)
    width, height = _fed_size(*picture.size)
    packed = np.pad(luma, ((0, height - luma.shape[0]), (0, width - luma.shape[1])), "edge")
    return av.VideoFrame.from_numpy_buffer(packed, layout.pix_fmt)


def xpsnr_meter(setup: Setup) -> Meter:
    """Its weights come from the source's activity in space and time, so the frame rate matters."""
    if min(setup.size) < 64:
        raise Unmeasurable("XPSNR needs pictures of at least 64×64 pixels.")
    layout, fps = Layout("gray", min(setup.layout.bits, _DEEPEST)), setup.fps or Fraction(25)
    width, height = _fed_size(*setup.size)
    form = f"video_size={width}x{height}:pix_fmt={layout.pix_fmt}:frame_rate={fps}:time_base={1 / fps}:pixel_aspect=1/1"
    graph = av.filter.Graph()
    inlets, node = [graph.add("buffer", form) for _ in range(2)], graph.add("xpsnr")
    for index, inlet in enumerate(inlets):
        inlet.link_to(node, 0, index)
    node.link_to(graph.add("buffersink"))
    graph.configure()
    values: list[float] = []
    shown: list[int] = []

    def drain() -> None:
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                values.append(float(graph.vpull().metadata["lavfi.xpsnr.xpsnr.y"]))

    def frame(pair: FramePair) -> Values:
        for inlet, picture in zip(inlets, (pair.reference, pair.clip), strict=True):
            fed = _frame(picture, layout)
            fed.pts = pair.index
            inlet.push(fed)
        shown.append(pair.index)
        drain()
        return {}

    def pool(_: Series) -> Result:
        for inlet in inlets:
            inlet.push(None)
        drain()
        scored = [value for index, value in zip(shown, values, strict=True) if is_scored(setup.scored, index)]
        return replace(_pooled(scored, layout.bits), note=_note(setup))

    return Meter(frame, pool, in_order=True, also_sees=just_before(setup.scored, _FRAMES_BACK))


def _ends_in_a_sliver(width: int, height: int) -> bool:
    """Whether the last blocks are too thin for the filter to find their activity."""
    block = 4 * int(32 * math.sqrt(width * height / (3840 * 2160)) + 0.5)
    sliver = 2 if width * height > _MOST_PIXELS_SINGLY else 1
    return sliver in (width % block, height % block)


def _note(setup: Setup) -> str:
    notes = []
    if setup.layout.bits > _DEEPEST:
        notes.append(f"Measured at {_DEEPEST} bits, the most at which FFmpeg's XPSNR is right.")
    if _ends_in_a_sliver(*_fed_size(*setup.size)):
        notes.append("At this size FFmpeg's XPSNR can give the bottom or right edge too much weight, and so read low.")
    return " ".join(notes)


def _pooled(values: list[float], bits: int) -> Result:
    """As the filter does it: by the mean of the frames' root errors."""
    cap = peak_decibels(0, bits, headroom=20)
    error = float(np.mean(10 ** (np.array(values) / -20)))
    score = min(cap, -20 * math.log10(error)) if error else cap
    return Result(score, {"value": [min(cap, each) for each in values]})
