"""Timing of commands and calls, and a 1080p pair to time them on."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from metrics.engine import available_cores
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from testbed import material
from testbed.site import VQWEB

HD = (1920, 1080)


def best_seconds(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least of some rounds, in each of which all take turns, so that a busy moment hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: min(each) for name, each in times.items()}


def process(*command: str | Path) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True, capture_output=True)


def peak_megabytes(command: Sequence[str | Path]) -> float:
    """Started by a small process, since a child's peak begins at its parent's size."""
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True); "
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    peak = int(subprocess.check_output([sys.executable, "-c", script, *command]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measuring(reference: Path, clip: Path, metrics: str, *options: str | Path) -> list[str | Path]:
    return [*VQWEB, "measure", reference, clip, "--metrics", metrics, "--json", *options]


def ffmpeg_filter(reference: Path, clip: Path, name: str, options: str = "") -> Callable[[], object]:
    """The filter as a whole process, which loads nothing of vqweb."""
    if name == "libvmaf":
        options = f"n_threads={available_cores()}:{options}".rstrip(":")
    return process(sys.executable, "-P", Path(__file__).with_name("peer.py"), reference, clip, name, options)


def hd_source(path: Path, frames: int) -> Path:
    return material.lossless(path, material.panning(frames, HD))


def hd_clip(source: Path, path: Path) -> Path:
    return material.coded(path, read_pictures(MediaFile.of(source)), 30)
