"""Steps that each provoke one artefact, and as little of the others as they can, in the manner of ITU-T P.930."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.ndimage import convolve, gaussian_filter

from metrics.blocks import as_blocks, padded
from metrics.conditions.filters import quantised
from metrics.conditions.work import Made, Work
from metrics.media.picture import Picture, Plane

_GROUP = 12


def _on_luma(change: Callable[[Plane, float, int], Plane]) -> Callable[[Work], Made]:
    """`change` takes 8-bit levels, the step's level and the frame's number. It is done to each of R, G and B."""

    def make(work: Work) -> Made:
        layout, level = work.info.layout, work.step.level or 0
        unit, count = np.float32(1 << (layout.bits - 8)), 3 if layout.model == "rgb" else 1

        def changed(index: int, picture: Picture) -> Picture:
            planes = (quantised(change(each / unit, level, index) * unit, layout) for each in picture.planes[:count])
            return Picture((*planes, *picture.planes[count:]), layout)

        return Made(work.keep(changed(*each) for each in enumerate(work.pictures())))

    return make


@_on_luma
def blocking(values: Plane, step: float, _: int) -> Plane:
    """Each 8×8 block's mean is quantised, and its detail kept."""
    means = as_blocks(padded(values, 8), 8, 8).mean(axis=(2, 3))
    shifts = (np.rint(means / step) * step - means).repeat(8, 0).repeat(8, 1)
    return values + shifts[: values.shape[0], : values.shape[1]]


@_on_luma
def ringing(values: Plane, percent: float, _: int) -> Plane:
    """That share of the fine detail is scattered over the four pixels around it, so that edges spray their sides."""
    spray = np.random.default_rng(0).normal(size=(9, 9))
    spray -= spray[::-1, ::-1]  # so that it neither adds to the detail nor takes from it
    return values + percent / 100 * convolve(values - gaussian_filter(values, 1), spray / np.linalg.norm(spray))


@_on_luma
def flicker(values: Plane, percent: float, frame: int) -> Plane:
    """Fine detail fades by that share over each group of pictures, and is back at the next I-picture."""
    return values - percent / 100 * (frame % _GROUP) / (_GROUP - 1) * (values - gaussian_filter(values, 1.5))


@_on_luma
def banding(values: Plane, step: float, _: int) -> Plane:
    """Smooth parts lose their grain and are quantised, as an encoder leaves a sky."""
    smooth = gaussian_filter(values, 2)
    is_smooth = gaussian_filter(np.abs(values - smooth), 2) < 4
    return np.where(is_smooth, np.rint(smooth / step) * step, values)
