"""The marker and reduced reference under encoder settings that the key never saw."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from metrics.engine import measure
from metrics.estimates import Estimate
from metrics.marker import receiver, sender
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from metrics.media.write import write_video
from testbed import edits, material
from testbed.data import needed

_M2, _H264 = "mpeg2video", "libx264"


def _settings(pixels: int, are_fitted: bool) -> Iterator[tuple[str, str, dict[str, str]]]:
    """The corrections and intervals come from those that `are_fitted`, on 24 frames at up to 480 pixels across."""
    for q, crf, bits in ((3, 15, 1.5), (6, 22, 0.7), (11, 27, 0.3)) if are_fitted else ((5, 18, 1.1), (9, 24, 0.45)):
        fixed, quality, rate = {"qmin": str(q), "qmax": str(q)}, {"crf": str(crf)}, int(bits * pixels * 25)
        cbr, lean = (
            {"b": str(each), "minrate": str(each), "maxrate": str(each), "bufsize": str(each // 2)}
            for each in (rate, int(0.7 * rate))
        )
        if are_fitted:
            yield "MPEG-2 intra", _M2, fixed | {"g": "1"}
            yield "MPEG-2 no B", _M2, fixed | {"g": "50", "bf": "0"}
            yield "MPEG-2 CBR", _M2, cbr | {"g": "12", "bf": "2"}
            yield "MPEG-2 trellis", _M2, fixed | {"g": "12", "bf": "2", "trellis": "1", "mbd": "rd"}
            yield "H.264 intra", _H264, {"crf": str(crf - 4), "g": "1", "preset": "veryfast"}
            yield "H.264 tuned for PSNR", _H264, quality | {"tune": "psnr", "preset": "fast"}
            yield "H.264 zerolatency", _H264, quality | {"tune": "zerolatency", "preset": "veryfast"}
            yield "H.264 CBR", _H264, lean | {"preset": "veryfast"}
            yield "H.264 ultrafast", _H264, quality | {"preset": "ultrafast"}
        else:
            yield "MPEG-2 intra, CBR", _M2, {key: str(2 * int(value)) for key, value in cbr.items()} | {"g": "1"}
            yield "MPEG-2 no B, CBR", _M2, cbr | {"g": "25", "bf": "0"}
            yield "MPEG-2 one B, short groups", _M2, fixed | {"g": "6", "bf": "1"}
            yield "H.264 intra, medium", _H264, {"crf": str(crf - 4), "g": "1"}
            yield "H.264 baseline, CBR", _H264, lean | {"profile": "baseline"}
            yield "H.264 zerolatency, fast", _H264, quality | {"tune": "zerolatency", "preset": "fast"}
            yield "H.264 film, fixed QP", _H264, {"qp": str(crf + 3), "tune": "film", "preset": "faster"}
            yield "H.264 tuned for SSIM", _H264, quality | {"tune": "ssim", "preset": "veryfast"}


def _summary(name: str, pairs: list[tuple[Estimate | None, float]]) -> dict[str, Any]:
    kept = np.array([(each.decibels, *each.interval, true) for each, true in pairs if each and each.interval])
    estimate, low, high, true = kept.T
    return {
        "estimator": name,
        "clips": len(pairs),
        "no_estimate": len(pairs) - len(kept),
        "rms_db": float(np.sqrt(np.mean((estimate - true) ** 2))),
        "worst_db": float(np.abs(estimate - true).max()),
        "interval_holds": float(np.mean((low <= true) & (true <= high))),
        "interval_width_db": float(np.mean(high - low)),
    }


def run(short: bool, are_fitted: bool = False) -> dict[str, Any]:
    found: dict[str, list[tuple[Estimate | None, float]]] = {}
    with tempfile.TemporaryDirectory() as name:
        master, clip = (MediaFile.of(Path(name) / each) for each in ("master.y4m", "clip.mkv"))
        for video in sorted(needed("video").iterdir())[: 1 if short else None]:
            source = material.lossless(
                Path(name) / "source.y4m", edits.real(video, *((24, 480) if are_fitted else (30, 640)))
            )
            key, pictures = sender.embed(MediaFile.of(source), master.path), list(read_pictures(master))
            for label, codec, options in _settings(key.size[0] * key.size[1], are_fitted):
                write_video(clip.path, pictures, Fraction(25), codec, options, threads=1)
                results = measure(master, clip, ["psnr", "rr", "rr_fine"], offset=0).results
                ours = receiver.detect(clip, key)[0].psnr
                estimates = {
                    "marker": ours,
                    "marker, key of version 1": receiver.detect(clip, replace(key, version=1))[0].psnr,
                }
                estimates["marker, one line"] = receiver.detect(clip, key, use_line=True)[0].psnr
                for mode in ("rr", "rr_fine"):
                    score, low, high = results[mode].score, *map(results[mode].details.get, ("psnr_low", "psnr_high"))
                    estimates[mode] = Estimate(score, 0, (low, high)) if score and low and high else None
                for estimator, estimate in (estimates | {f"marker: {label}": ours}).items():
                    found.setdefault(estimator, []).append((estimate, results["psnr"].score or 0))
    return {"unseen_settings": [_summary(*each) for each in found.items()]}
