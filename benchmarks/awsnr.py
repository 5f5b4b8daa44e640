"""Fits the constants of WSNR and AWSNR to the LIVE pictures, and judges them with each source left out in turn."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage

from assessments.analysis.agreement.accuracy import pearson
from assessments.analysis.agreement.mappings import Fit, fit_curve
from assessments.methods import Scale
from benchmarks import awsnr_across, awsnr_unfitted
from metrics import fractal, wsnr
from metrics.blocks import as_blocks, padded
from metrics.fractal import BLOCK
from metrics.media.files import MediaFile
from metrics.media.picture import Plane
from metrics.media.read import read_pictures
from metrics.meter import Settings
from testbed.data import needed

CREDIT = "LIVE Image Quality Assessment Database (Sheikh, Wang, Cormack and Bovik, The University of Texas at Austin)"
_SCALE = Scale(1, 5)
Surface = tuple[float, float]
"""The masking in dB at dimension 3, and its change for each 10 dB of a block's own WSNR above 35."""


def _block_sums(values: Plane, side: int) -> Plane:
    return as_blocks(values, BLOCK // side, BLOCK // side).sum(axis=(2, 3))


def _boxes(luma: Plane, side: int) -> Plane:
    spans = np.ptp(as_blocks(luma, side, side), axis=(2, 3))
    return np.log(_block_sums(np.minimum(BLOCK / side, 1 + spans / (256 * side / BLOCK)), side))


def _slope(x: Any, ys: list[Plane]) -> Plane:
    centred = np.log(x) - np.log(x).mean()
    return np.tensordot(centred, ys, 1) / (centred @ centred)


def _blanket(luma: Plane) -> Plane:
    upper, lower, areas = luma, luma, []
    for thickness in range(1, 7):
        upper = np.maximum(upper + 1, ndimage.maximum_filter(upper, 3))
        lower = np.minimum(lower - 1, ndimage.minimum_filter(lower, 3))
        areas.append(np.log(_block_sums(upper - lower, 1) / (2 * thickness)))
    return 2 - _slope(range(1, 7), areas)


def _variogram(luma: Plane) -> Plane:
    def squares(lag: int) -> Plane:
        down, across = (luma - np.roll(luma, lag, axis) for axis in (0, 1))
        return np.log(1 + _block_sums(down**2 + across**2, 1))

    return 3 - _slope((1, 2, 4), [squares(lag) for lag in (1, 2, 4)]) / 2


_OURS = "boxes of 8 pixels (vqweb's)"
_DIMENSIONS: dict[str, Callable[[Plane], Plane]] = {
    _OURS: fractal.dimensions,
    "boxes of 4 pixels": lambda luma: _boxes(luma, 4) / np.log(8),
    "boxes of 16 pixels": lambda luma: _boxes(luma, 16) / np.log(2),
    "slope over box sizes": lambda luma: -_slope((2, 4, 8, 16), [_boxes(luma, side) for side in (2, 4, 8, 16)]),
    "blanket": _blanket,
    "variogram": _variogram,
    "log variance (no fractal dimension)": lambda luma: (
        2 + np.log1p(as_blocks(luma, BLOCK, BLOCK).var(axis=(2, 3))) / 9
    ),
}


@dataclass(frozen=True)
class _Pictures:
    """For each picture: its source's name, its MOS, and each block's weighted noise and share of the area."""

    sources: Plane
    mos: Plane
    noise: list[Plane]
    shares: list[Plane]
    lumas: dict[str, Plane]

    def values(self, dimensions: dict[str, Plane], surface: Surface) -> Plane:
        result = []
        for source, noise, shares in zip(self.sources, self.noise, self.shares, strict=True):
            level = 10 * np.log10(255**2 / np.maximum(noise, 0.01))
            masking = (surface[0] + surface[1] * (level - 35) / 10) * (dimensions[source] - 2)
            result.append(10 * np.log10(255**2 / np.sum(noise * shares * 10 ** (-masking / 10))))
        return np.array(result)


def _load() -> _Pictures:
    folder = needed("live")

    def luma(kind: str, name: str) -> Plane:
        return next(read_pictures(MediaFile.of(folder / kind / name))).luma

    rows = list(csv.DictReader((folder / "scores.csv").read_text().splitlines()))
    lumas = {name: luma("sources", name) for name in {row["source"] for row in rows}}
    return _Pictures(
        np.array([row["source"] for row in rows]),
        np.array([5 - 4 * float(row["dmos"]) / 100 for row in rows]),
        [
            wsnr.weighted_noise(lumas[row["source"]], luma("clips", row["clip"]), Settings.pixels_per_degree)
            for row in rows
        ],
        [wsnr.shares(lumas[row["source"]].shape) for row in rows],
        lumas,
    )


def _best(values: dict[Surface, Plane], mos: Plane, kept: Plane) -> tuple[Surface, Fit]:
    fits = {surface: fit_curve("logistic2", x[kept], mos[kept], _SCALE) for surface, x in values.items()}
    surface = min(fits, key=lambda each: np.sum((fits[each](values[each][kept]) - mos[kept]) ** 2))
    return surface, fits[surface]


def _judge(pictures: _Pictures, dimension: str, surfaces: list[Surface]) -> dict[str, Any]:
    """Surface, α and β are all fitted anew without the source that they then predict."""
    dimensions = {
        name: _DIMENSIONS[dimension](padded(luma, BLOCK).astype(float)) for name, luma in pictures.lumas.items()
    }
    values, predicted = {each: pictures.values(dimensions, each) for each in surfaces}, np.empty_like(pictures.mos)
    for source in pictures.lumas:
        out = pictures.sources == source
        surface, fit = _best(values, pictures.mos, ~out)
        predicted[out] = fit(values[surface][out])
    surface, fit = _best(values, pictures.mos, np.ones(len(predicted), bool))
    return {
        "plcc": pearson(predicted, pictures.mos),
        "within_half_grade": float(np.mean(np.abs(predicted - pictures.mos) <= 0.5)),
        "masking_db": surface[0],
        "alpha": fit.named_parameters()["α"],
        "beta": fit.named_parameters()["β"],
    }


def run(short: bool) -> dict[str, Any]:
    pictures = _load()
    planes: list[Surface] = [(step / 2, 0) for step in range(41)]
    rows = [{"metric": "wsnr"} | _judge(pictures, _OURS, [(0, 0)])]
    rows += [
        {"metric": "awsnr", "dimension": name, "surface": "plane"} | _judge(pictures, name, planes)
        for name in ([_OURS] if short else _DIMENSIONS)
    ]
    if not short:
        twisted: list[Surface] = list(product(range(6, 17), (-3, -1.5, 0, 1.5, 3)))
        rows.append({"metric": "awsnr", "dimension": _OURS, "surface": "twisted"} | _judge(pictures, _OURS, twisted))
    rows += [{"metric": "wsnr (paper)", "within_half_grade": 0.56, "alpha": 0.28, "beta": 25.09}]
    rows += [{"metric": "awsnr (paper)", "plcc": 0.93, "within_half_grade": 0.8, "alpha": 0.348, "beta": 27.8}]
    on_live = {"data": CREDIT, "pictures": len(pictures.mos), "source_left_out": rows}
    return on_live | awsnr_across.run() | ({} if short else awsnr_unfitted.run(short))
