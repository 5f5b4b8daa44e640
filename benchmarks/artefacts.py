"""The artefacts' indicators on provoked artefacts and on real encoders; JPEG against JPEG 2000; and their speed."""

from __future__ import annotations

import csv
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from benchmarks import artefacts_coded
from metrics.artefacts import VISIBLE, strengths
from metrics.conditions.recipes import make_clip
from metrics.conditions.steps import Step
from metrics.engine import measure
from metrics.media.files import MediaFile
from testbed import edits, hd, material
from testbed.artefact_scores import scores_of
from testbed.data import needed

LEVELS = {
    "blocking": (3, 5, 8, 12, 18),
    "ringing": (10, 20, 35, 50, 70),
    "blur": (0.5, 0.7, 1, 1.5, 2.5),
    "flicker": (15, 30, 50, 75, 100),
    "banding": (3, 5, 8, 12, 18),
}
_CHOSEN_ON = ("basketballpass.mkv", "calendar.mkv")
_OTHERS = ("bigbuckbunny.mp4", "city.mkv", "foliage.mkv", "foreman_cif.y4m", "park_joy_480x270.y4m")
_VISIBLY_IMPAIRED = 40  # of LIVE's DMOS


def provoked(source: Path) -> np.ndarray:
    """[provoked artefact, level, indicator]."""

    def scores(step: Step) -> list[float | None]:
        with tempfile.TemporaryDirectory() as folder:
            return list(scores_of(source, make_clip(MediaFile.of(source), (step,), Path(folder)).path).values())

    return np.array([[scores(Step(kind, level)) for level in levels] for kind, levels in LEVELS.items()], float)


def _table(names: tuple[str, ...]) -> list[dict[str, Any]]:
    """Each cell is the mean over sources and levels, in multiples of the indicator's mean under its own artefact."""
    with tempfile.TemporaryDirectory() as folder:
        sources = (material.lossless(Path(folder) / "a.y4m", edits.real(needed(f"video/{name}"), 14)) for name in names)
        found = np.array([provoked(each) for each in sources])
    means, rows = found.mean(axis=2), []
    for place, name in enumerate(VISIBLE):
        own, by_artefact = found[:, place, :, place], means[..., place]
        row = {"indicator": name, "own": float(own.mean())}
        row |= dict(zip(LEVELS, map(float, by_artefact.mean(axis=0) / own.mean()), strict=True))
        row["least_srocc"] = min(float(spearmanr(each, LEVELS[name])[0]) for each in own)
        rows.append(row | {"sources_led": f"{np.sum(by_artefact.argmax(axis=1) == place)} of {len(names)}"})
    return rows


def _live() -> dict[str, Any]:
    """JPEG is called where blocking is large beside blur and ringing, by a threshold from the other sources."""
    folder = needed("live")
    rows = [
        row
        for row in csv.DictReader((folder / "scores.csv").read_text().splitlines())
        if row["condition"] != "wn" and float(row["dmos"]) >= _VISIBLY_IMPAIRED
    ]
    found = [strengths(scores_of(folder / "sources" / row["source"], folder / "clips" / row["clip"])) for row in rows]
    shares = np.array([each["blocking"] / (each["blur"] + each["ringing"]) for each in found])
    is_jpeg, sources = np.array([row["condition"] == "jpeg" for row in rows]), np.array([row["source"] for row in rows])
    called = np.zeros(len(rows), bool)
    for out in (sources == each for each in set(sources)):
        cuts = np.convolve(np.sort(shares[~out]), (0.5, 0.5), "valid")
        called[out] = shares[out] > max(cuts, key=lambda cut: np.sum((shares[~out] > cut) == is_jpeg[~out]))
    named = np.array([next(iter(each)) for each in found])
    return {
        "live_pictures": len(rows),
        "live_told_apart": float(np.mean(called == is_jpeg)),
        "live_jpeg_called_blocking": float(np.mean(named[is_jpeg] == "blocking")),
        "live_jpeg2000_called_blur_or_ringing": float(np.mean(np.isin(named[~is_jpeg], ("blur", "ringing")))),
    }


def _speed(frames: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        source = material.lossless(Path(name) / "source.y4m", hd.filmed(frames), 50)
        clip = material.coded(Path(name) / "clip.mp4", hd.filmed(frames), 30, 50)
        seconds: dict[str, list[float]] = {",".join(VISIBLE): [], "vmaf": []}
        for names in [*seconds] * 2:
            start = time.perf_counter()
            measure(source, clip, names.split(","))
            seconds[names].append(time.perf_counter() - start)
    five, vmaf = map(min, seconds.values())
    return {"five_s": five, "vmaf_s": vmaf, "five_over_vmaf": five / vmaf}


def run(short: bool) -> dict[str, Any]:
    videos = _CHOSEN_ON[:1] if short else _OTHERS
    coded = artefacts_coded.tables(videos, short)
    return {"indicators": _table(videos)} | coded | _live() | _speed(10 if short else 100)
