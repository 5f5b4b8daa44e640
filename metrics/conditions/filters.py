"""Noise and blur, as steps of a recipe."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter

from metrics.conditions.work import Made, Work
from metrics.media.picture import Layout, Picture, Plane


def quantised(values: Plane, layout: Layout) -> Plane:
    return np.clip(np.rint(values), 0, layout.peak).astype(layout.dtype)


def add_noise(work: Work) -> Made:
    """White and Gaussian, with σ in 8-bit code values: on luma, or on each of R, G and B."""
    layout, rng = work.info.layout, np.random.default_rng(work.step.seed)
    sigma, count = (work.step.level or 0) * (1 << (layout.bits - 8)), 3 if layout.model == "rgb" else 1

    def noisy(picture: Picture) -> Picture:
        planes = (each + sigma * rng.standard_normal(each.shape, np.float32) for each in picture.planes[:count])
        return Picture((*(quantised(each, layout) for each in planes), *picture.planes[count:]), layout)

    return Made(work.keep(map(noisy, work.pictures())))


def blur(work: Work) -> Made:
    """Gaussian, with σ in luma pixels."""
    layout, sigma = work.info.layout, work.step.level or 0
    sigmas = [(sigma, sigma), *[(sigma / (1 << layout.shift_y), sigma / (1 << layout.shift_x))] * 2]

    def blurred(picture: Picture) -> Picture:
        planes = (
            gaussian_filter(each, by, output=np.float32) for each, by in zip(picture.planes, sigmas, strict=False)
        )
        return Picture(tuple(quantised(each, layout) for each in planes), layout)

    return Made(work.keep(map(blurred, work.pictures())))
