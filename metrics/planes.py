"""PSNR of each of Y, Cb and Cr."""

from __future__ import annotations

from functools import partial

import numpy as np

from metrics.media.convert import convert
from metrics.media.picture import Layout, Picture
from metrics.meter import FramePair, Meter, Setup, Unmeasurable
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
