"""How often a randomly edited clip is paired rightly, and how often an ordinary one is left alone."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from testbed import edits, encodes, footage, hd, material
from testbed.data import needed
from testbed.site import VQWEB

_SCENES = ("basketballpass.mkv", "bigbuckbunny.mp4", "calendar.mkv", "city.mkv", "foliage.mkv", 0, 1)
_SIZES = ((320, 180), (480, 270), (640, 360))
_FIRST_SEED, _FIRST_ALIGNED_SEED = 50_000, 70_000


def _scene(place: int, trials: int, first_seed: int = _FIRST_SEED) -> list[tuple[edits.Trial, str]]:
    scene, found = _SCENES[place], []
    source = edits.synthetic(first_seed + scene) if isinstance(scene, int) else edits.real(needed(f"video/{scene}"))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed + place * trials, first_seed + (place + 1) * trials):
            trial, outcome, said = edits.judge(source, Path(folder), seed)
            found.append((trial, outcome))
            if outcome != edits.RIGHT:
                what = f"{trial.time}, {trial.size} {trial.shift}, full range {trial.is_full_range}, CRF {trial.crf}"
                print(f"{outcome}: {scene}, seed {seed} ({what}). {said}", file=sys.stderr)
    return found


def _shares(name: str, outcomes: list[str]) -> dict[str, Any]:
    counts = Counter(outcomes)
    kinds = (edits.RIGHT, edits.DOUBTED, edits.WRONG)
    return {"clips": name, "trials": len(outcomes)} | {each: counts[each] / max(1, len(outcomes)) for each in kinds}


def _aligned(seeds: range) -> list[tuple[encodes.Encode, str]]:
    """Each seed gives a source, and a clip from each encoder."""
    stock = [edits.real(needed(f"video/{name}")) for name in _SCENES if isinstance(name, str)]
    scenes, found = list(footage.SCENES), []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        studio = footage.Studio(stock, _SIZES[rng.integers(len(_SIZES))], int(rng.integers(30, 80)), rng)
        with tempfile.TemporaryDirectory() as folder:
            for encode in encodes.encodes(scenes[seed % len(scenes)], studio, Path(folder)):
                outcome, said = encodes.judge(encode)
                found.append((encode, outcome))
                if outcome != encodes.PLAIN:
                    what = f"{encode.scene}, {encode.filter}, {encode.encoder} at {encode.quantiser}"
                    print(f"{outcome}: seed {seed} ({what}). {said}", file=sys.stderr)
    return found


def _aligned_rows(found: list[tuple[encodes.Encode, str]]) -> list[dict[str, Any]]:
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for field in ("all", "scene", "filter", "encoder"):
        for encode, outcome in found:
            groups[field if field == "all" else f"{field}: {getattr(encode, field)}"][outcome] += 1
    kinds = (encodes.PLAIN, encodes.REMARKED, encodes.ALTERED)
    return [
        {"clips": name, "encodes": counts.total()} | {each: counts[each] for each in kinds}
        for name, counts in groups.items()
    ]


def _speed(frames: int) -> dict[str, float]:
    """Whole processes with the default metrics at 1080p, the best of three rounds."""
    with tempfile.TemporaryDirectory() as name:
        source = material.coded(Path(name) / "source.mp4", hd.filmed(frames), 10, 50)
        clip = material.coded(Path(name) / "clip.mp4", hd.filmed(frames), 30, 50)
        seconds: dict[int, list[float]] = {1: [], 6: []}
        for count in (1, 6) * 3:
            start = time.perf_counter()
            subprocess.run([*VQWEB, "measure", source, *[clip] * count], check=True, capture_output=True)
            seconds[count].append(time.perf_counter() - start)
    one, six = map(min, seconds.values())
    return {"one_clip_s": one, "six_clips_s": six, "six_over_one": six / one}


def run(short: bool, first_seed: int = _FIRST_SEED) -> dict[str, Any]:
    count = len(_SCENES)
    with ProcessPoolExecutor(2) as pool:
        scenes = pool.map(_scene, range(count), [10 if short else 40] * count, [first_seed] * count)
        found = [each for scene in scenes for each in scene]
        last_seed = _FIRST_ALIGNED_SEED + len(footage.SCENES) * (2 if short else 12)
        halves = pool.map(_aligned, [range(_FIRST_ALIGNED_SEED + half, last_seed, 2) for half in (0, 1)])
        aligned = [each for half in halves for each in half]
    rows = [_shares("all", [outcome for _, outcome in found])]
    rows += [
        _shares(f"CRF {crf}", [outcome for trial, outcome in found if trial.crf == crf]) for crf in edits.QUALITIES
    ]
    rows += [
        _shares(f"time: {kind}", [outcome for trial, outcome in found if trial.time == kind]) for kind in edits.TIMES
    ]
    return {"shares": rows, "aligned": _aligned_rows(aligned)} | _speed(20 if short else 150)
