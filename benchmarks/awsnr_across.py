"""Forms of AWSNR's masking, each fitted on one database and judged on the other."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from metrics import fractal, wsnr
from metrics.media.files import MediaFile
from metrics.media.picture import Plane
from metrics.media.read import read_pictures
from metrics.meter import Settings
from testbed.data import needed

CREDIT = "TID2013 (Ponomarenko and others, 2015)"


@dataclass(frozen=True)
class _Picture:
    """By block: the weighted noise, the share of the area, and D − 2 of the source and of the clip."""

    source: str
    quality: float
    noise: Plane
    shares: Plane
    texture: Plane
    clip_texture: Plane


def _load(name: str) -> list[_Picture]:
    folder, found = needed(name), []
    for row in csv.DictReader((folder / "scores.csv").read_text().splitlines()):
        first, second = (
            next(read_pictures(MediaFile.of(folder / f"{kind}s" / row[kind]))).luma for kind in ("source", "clip")
        )
        quality = float(row["mos"]) if "mos" in row else -float(row["dmos"])
        noise = wsnr.weighted_noise(first, second, Settings.pixels_per_degree)
        textures = (fractal.dimensions(each) - 2 for each in (first, second))
        found.append(_Picture(row["source"], quality, noise, wsnr.shares(first.shape), *textures))
    return found


# Each gives the masking of every block, as a share of the strength that is fitted.
_FORMS: dict[str, Callable[[_Picture], Plane]] = {
    "version 1": lambda each: each.texture,
    "only texture that the clip keeps": lambda each: np.minimum(each.texture, each.clip_texture),
    "growing with the noise": lambda each: each.texture * each.noise / (each.noise + 8),
    "fading with the noise": lambda each: each.texture * 8 / (each.noise + 8),
    "kept texture, and growing": lambda each: (
        np.minimum(each.texture, each.clip_texture) * each.noise / (each.noise + 8)
    ),
    "only within a picture": lambda each: each.texture - np.sum(each.texture * each.shares),
}


def _values(pictures: list[_Picture], form: str, decibels: float) -> Plane:
    masked = (each.noise * each.shares * 10 ** (-decibels * _FORMS[form](each) / 10) for each in pictures)
    return -10 * np.log10([each.sum() for each in masked])


def _srocc(pictures: list[_Picture], form: str, decibels: float) -> float:
    return float(spearmanr(_values(pictures, form, decibels), [each.quality for each in pictures])[0])


def _left_to_texture(pictures: list[_Picture]) -> float:
    """How far what WSNR leaves unexplained goes with the source's mean dimension, which is what masking can add."""
    values, quality = _values(pictures, "version 1", 0), np.array([each.quality for each in pictures])
    left = quality - np.polyval(np.polyfit(values, quality, 3), values)
    return float(np.corrcoef(left, [np.sum(each.texture * each.shares) for each in pictures])[0, 1])


def run() -> dict[str, Any]:
    sets = {name: _load(name) for name in ("live", "tid")}
    rows: list[dict[str, Any]] = [
        {"form": form} | {f"on_{name}": _srocc(each, "version 1", decibels) for name, each in sets.items()}
        for form, decibels in (("WSNR", 0), ("AWSNR as it is", wsnr.MASKING_DB))
    ]
    for form in _FORMS:
        rows.append({"form": form})
        for fitted, judged in (("tid", "live"), ("live", "tid")):
            best = float(np.argmax([_srocc(sets[fitted], form, step / 2) for step in range(41)])) / 2
            rows[-1] |= {f"on_{judged}": _srocc(sets[judged], form, best), f"db_from_{fitted}": best}
    left = {f"{name}_residual_with_dimension": _left_to_texture(each) for name, each in sets.items()}
    return {"other_data": CREDIT, "srocc_across_databases": rows} | left
