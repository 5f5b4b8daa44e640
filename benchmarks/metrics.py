"""The speed of the metrics at 1080p, beside their peers, and their memory at ten times the length."""

from __future__ import annotations

import tempfile
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from skimage.metrics import structural_similarity

from metrics.engine import available_cores
from metrics.media.files import MediaFile
from metrics.media.picture import Plane
from metrics.media.read import read_pictures
from metrics.ssim import ssim
from testbed import material, speed

_FOUR = "psnr,ssim,wsnr,awsnr"


def _opencv_ssim(first: Plane, second: Plane) -> float:
    """In float32, which is the quicker of the usual ways."""

    def blur(values: Plane) -> Plane:
        return cv2.GaussianBlur(values, (11, 11), 1.5)[5:-5, 5:-5]

    x, y = first.astype(np.float32), second.astype(np.float32)
    mean_x, mean_y = blur(x), blur(y)
    cross, squares = mean_x * mean_y, mean_x * mean_x + mean_y * mean_y
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    top = (2 * cross + c1) * (2 * (blur(x * y) - cross) + c2)
    return float(np.mean(top / ((squares + c1) * (blur(x * x) + blur(y * y) - squares + c2)), dtype=float))


def _kernels(source: Path, clip: Path) -> list[dict[str, Any]]:
    cv2.setNumThreads(1)
    x, y = (next(read_pictures(MediaFile.of(path))).luma for path in (source, clip))
    calls = {
        "vqweb": lambda: ssim(x, y),
        "OpenCV GaussianBlur": lambda: _opencv_ssim(x, y),
        "scikit-image": lambda: float(structural_similarity(x, y, gaussian_weights=True, use_sample_covariance=False)),
    }
    seconds = speed.best_seconds(calls, 10)
    return [
        {
            "ssim_by": name,
            "ms": 1000 * each,
            "times_vqweb": each / seconds["vqweb"],
            "differs_by": abs(calls[name]() - ssim(x, y)),
        }
        for name, each in seconds.items()
    ]


def _memory(source: Path, frames: int, folder: Path) -> list[dict[str, Any]]:
    rows, pictures = [], list(islice(read_pictures(MediaFile.of(source)), 10))
    for count in (frames, 10 * frames):
        pair = [material.coded(folder / f"{crf}.mp4", islice(cycle(pictures), count), crf) for crf in (30, 40)]
        rows.append(
            {
                "frames": count,
                "peak_mb": speed.peak_megabytes(speed.measuring(pair[0], pair[1], _FOUR, "--offset", "0")),
            }
        )
    return rows


def run(short: bool) -> dict[str, Any]:
    frames = 10 if short else 150
    with tempfile.TemporaryDirectory() as name:
        source = speed.hd_source(Path(name) / "source.y4m", frames)
        clip = speed.hd_clip(source, Path(name) / "clip.mp4")
        speed.process(*speed.measuring(source, clip, _FOUR))()  # compiles the kernels, as any first run does
        features = r"model=:feature=name=psnr\:enable_chroma=false|name=float_ssim\:scale=1"
        calls = {
            "vqweb psnr, ssim": speed.process(*speed.measuring(source, clip, "psnr,ssim")),
            "libvmaf psnr, float_ssim": speed.ffmpeg_filter(source, clip, "libvmaf", features),
            "vqweb psnr, ssim, wsnr, awsnr": speed.process(*speed.measuring(source, clip, _FOUR)),
            "libvmaf vmaf": speed.ffmpeg_filter(source, clip, "libvmaf"),
            "FFmpeg psnr": speed.ffmpeg_filter(source, clip, "psnr"),
            "FFmpeg ssim (8×8, another measure)": speed.ffmpeg_filter(source, clip, "ssim"),
        }
        seconds = speed.best_seconds(calls, 1 if short else 3)
        return {
            "cores": available_cores(),
            "frames": frames,
            "kernel_on_one_core": _kernels(source, clip),
            "whole_process": [{"command": name, "seconds": each} for name, each in seconds.items()],
            "times_faster_than_libvmaf": seconds["libvmaf psnr, float_ssim"] / seconds["vqweb psnr, ssim"],
            "four_metrics_over_vmaf": seconds["vqweb psnr, ssim, wsnr, awsnr"] / seconds["libvmaf vmaf"],
            "memory": _memory(source, frames, Path(name)),
        }
