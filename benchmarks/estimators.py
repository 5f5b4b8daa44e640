"""The marker and the reduced-reference estimates against true PSNR, beside the papers' figures."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from metrics.conditions.recipes import Recipe, make_clip
from metrics.conditions.steps import Step
from metrics.marker import receiver, sender
from metrics.marker.key import BLOCKS, DEFAULT_BLOCK
from metrics.media.files import MediaFile
from metrics.media.picture import Plane
from metrics.media.read import probe, read_pictures
from metrics.media.write import write_lossless
from metrics.psnr import psnr
from metrics.reduced_reference.comparing import compare
from metrics.reduced_reference.features import FINE, PARITY, STEPS, block_coefficients, plan_for
from metrics.reduced_reference.files import extract_file
from testbed import speed
from testbed.data import needed

# None of these is a rung of the ladders that the keys' curves are made from.
_MPEG2, _H264 = (3, 5, 8, 12), (13, 18, 23, 27)
_CODINGS: dict[str, list[Recipe]] = {
    "MPEG-2": [(Step("mpeg2", q),) for q in _MPEG2],
    "MPEG-2, stages 2 and 3 of a tandem": [(Step("mpeg2", q),) * stages for q in _MPEG2 for stages in (2, 3)],
    "MPEG-2, a tandem of unlike steps": [tuple(Step("mpeg2", q) for q in each) for each in ((3, 5, 6), (8, 5, 3))],
    "H.264": [(Step("h264", crf),) for crf in _H264],
}
_PAPER = {"16x16": (48.10, 1.74), "16x16x2": (46.48, 1.74), "16x8": (47.67, 1.46), "8x8": (46.82, 1.30)}
_RR_CODINGS = [(Step("mpeg2", q),) for q in (3, 8, 20)] + [(Step("h264", crf),) for crf in (22, 30, 38)]
_LOSSES = [Step("loss", 0.1, seed=11), Step("loss", 0.5, seed=12), Step("loss", 2, burst=5, seed=13)]
_UNMIXED = "parity of each block's own coefficient, on a line"


def _rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _left_out(x: Plane, y: Plane, sources: Plane) -> Plane:
    """y by a line in x that was fitted to the other sources."""
    predicted = np.empty_like(y)
    for source in set(sources):
        out = sources == source
        predicted[out] = np.polyval(np.polyfit(x[~out], y[~out], 1), x[out])
    return predicted


@dataclass(frozen=True)
class _Reading:
    source: str
    found: receiver.Detection
    true: float


def _summary(readings: list[_Reading]) -> tuple[dict[str, Any], list[float]]:
    """The errors by each key's own curve and by one line, and that line. Bounds are counted, and judged by neither."""
    kept = [(each, value) for each in readings if each.found.psnr and (value := each.found.psnr.value) is not None]
    x = np.array([receiver.straightened(each.found.fdr) for each, _ in kept])
    rsnr = np.array([each.true - receiver.to_psnr(0, each.found.variance) for each, _ in kept])
    figures = {
        "clips": len(readings),
        "no_estimate": len(readings) - len(kept),
        "own_curve_rms_db": _rms([value - each.true for each, value in kept]),
        "one_line_rms_db": _rms(_left_out(x, rsnr, np.array([each.source for each, _ in kept])) - rsnr),
    }
    return figures, np.polyfit(x, rsnr, 1).tolist()


def _marker(sources: list[MediaFile], folder: Path, blocks: list[str]) -> dict[str, Any]:
    by_coding, by_block = [], []
    for block in blocks:
        codings = _CODINGS if block == DEFAULT_BLOCK else {"MPEG-2": _CODINGS["MPEG-2"]}
        readings, costs, master = defaultdict(list), [], MediaFile.of(folder / "master.y4m")
        for source in sources:
            key = sender.embed(source, master.path, block, codecs=None if block == DEFAULT_BLOCK else ["mpeg2"])
            costs.append(key.cost)
            for name, recipe in ((name, recipe) for name, recipes in codings.items() for recipe in recipes):
                clip = MediaFile.of(make_clip(master, recipe, folder).path)
                readings[name].append(
                    _Reading(source.name, receiver.detect(clip, key)[0], sender.wear(master, clip, key)[1])
                )
        figures, line = _summary(readings["MPEG-2"])
        paper = dict(zip(("paper_master_db", "paper_error_db"), _PAPER[block], strict=True))
        by_block.append({"block": block, "master_db": float(np.mean(costs))} | figures | paper | {"line": line})
        if block == DEFAULT_BLOCK:
            by_coding = [{"coding": name} | _summary(each)[0] for name, each in readings.items()]
    return {"marker_by_block": by_block, "marker_by_coding": by_coding, "marker_paper_tandem_error_db": 1.71}


def _frames(first: MediaFile, second: MediaFile) -> tuple[dict[str, Plane], dict[str, float]]:
    """For each frame the true PSNR, each mode's estimate and the unmixed ln FDR; and the same for the clip."""
    plan, true, unmixed = plan_for(PARITY, probe(first).size, None), [], []
    for pair in zip(read_pictures(first), read_pictures(second), strict=True):
        true.append(psnr(pair[0].luma, pair[1].luma))
        ours, theirs = (np.rint(block_coefficients(each, plan) / STEPS[PARITY]) % 2 for each in pair)
        unmixed.append(np.log(max(0.5, np.sum(ours != theirs)) / ours.size))
    series, clips = {"true": np.array(true), _UNMIXED: np.array(unmixed)}, {}
    for mode in (PARITY, FINE):
        found = compare(extract_file(first, mode), extract_file(second, mode))
        assert found.psnr and not found.offset
        series[mode], clips[mode] = np.array([each.psnr.decibels for each in found.frames]), found.psnr.decibels
    return series, clips | {name: float(series[name].mean()) for name in ("true", _UNMIXED)}


def _reduced_reference(sources: list[MediaFile], folder: Path) -> list[dict[str, Any]]:
    coded: dict[str, list[float]] = defaultdict(list)
    damaged: dict[str, list[float]] = defaultdict(list)
    for source in sources:
        for recipe in _RR_CODINGS:
            for name, value in _frames(source, MediaFile.of(make_clip(source, recipe, folder).path))[1].items():
                coded[name].append(value)
        sent = MediaFile.of(make_clip(source, (Step("mpeg2", 4),), folder).path.replace(folder / "sent.ts"))
        for loss in _LOSSES:
            series = _frames(sent, MediaFile.of(make_clip(sent, (loss,), folder).path))[0]
            for name, values in series.items():
                damaged[name] += values[series["true"] < 60].tolist()
    true, names = np.array(coded["true"]), np.repeat([each.name for each in sources], len(_RR_CODINGS))
    damaged[_UNMIXED] = np.polyval(np.polyfit(coded[_UNMIXED], true, 1), damaged[_UNMIXED]).tolist()
    coded[_UNMIXED] = _left_out(np.array(coded[_UNMIXED]), true, names).tolist()
    rows = [
        {
            "mode": mode,
            "coding_rms_db": _rms(coded[mode] - true),
            "damaged_frames": len(damaged[mode]),
            "loss_correlation": float(np.corrcoef(damaged[mode], damaged["true"])[0, 1]),
            "loss_rms_db": _rms(np.subtract(damaged[mode], damaged["true"])),
        }
        for mode in (PARITY, FINE, _UNMIXED)
    ]
    return [*rows, {"mode": "the paper", "loss_correlation": 0.945}]


def _speed(folder: Path, frames: int) -> dict[str, float]:
    master, key = folder / "hd_master.y4m", folder / "key.json"
    key.write_text(
        sender.embed(MediaFile.of(speed.hd_source(folder / "hd.y4m", frames)), master, codecs=["mpeg2"]).text()
    )
    clip = speed.hd_clip(master, folder / "hd.mp4")
    five = speed.process(*speed.measuring(master, clip, "psnr,ssim,awsnr,marker,rr", "--key", key))
    seconds = speed.best_seconds(
        {"five_seconds": five, "vmaf_seconds": speed.ffmpeg_filter(master, clip, "libvmaf")}, 3
    )
    return {"frames": frames} | seconds | {"five_over_vmaf": seconds["five_seconds"] / seconds["vmaf_seconds"]}


def run(short: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder, sources = Path(name), []
        for file in map(MediaFile.of, sorted(needed("video").iterdir())):
            sources.append(MediaFile.of(folder / f"{file.path.stem}.y4m"))
            write_lossless(sources[-1].path, islice(read_pictures(file), 10 if short else None), probe(file).fps)
        results = _marker(sources, folder, [DEFAULT_BLOCK] if short else list(BLOCKS))
        results["reduced_reference"] = _reduced_reference(sources, folder)
        return results if short else results | {"speed": [_speed(folder, frames) for frames in (100, 250)]}
