"""How often a randomly edited clip is paired rightly, with a stated doubt, or wrongly without a word."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.rig import _edits, _hd, material
from benchmarks.rig.data import needed
from benchmarks.rig.site import VQWEB

_SCENES = ("basketballpass.mkv", "bigbuckbunny.mp4", "calendar.mkv", "city.mkv", "foliage.mkv", 0, 1)
_FIRST_SEED = 50_000  # the thresholds were chosen on seeds below 10,000


def _scene(place: int, trials: int, first_seed: int = _FIRST_SEED) -> list[tuple[_edits.Trial, str]]:
    scene, found = _SCENES[place], []
    source = _edits.synthetic(first_seed + scene) if isinstance(scene, int) else _edits.real(needed(f"video/{scene}"))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed + place * trials, first_seed + (place + 1) * trials):
            trial, outcome, said = _edits.judge(source, Path(folder), seed)
            found.append((trial, outcome))
            if outcome != _edits.RIGHT:
                what = f"{trial.time}, {trial.size} {trial.shift}, full range {trial.is_full_range}, CRF {trial.crf}"
                print(f"{outcome}: {scene}, seed {seed} ({what}). {said}", file=sys.stderr)
    return found


def _shares(name: str, outcomes: list[str]) -> dict[str, Any]:
    counts = Counter(outcomes)
    kinds = (_edits.RIGHT, _edits.DOUBTED, _edits.WRONG)
    return {"clips": name, "trials": len(outcomes)} | {each: counts[each] / max(1, len(outcomes)) for each in kinds}


def _speed(frames: int) -> dict[str, float]:
    """Whole processes with the default metrics at 1080p, the best of three rounds."""
    with tempfile.TemporaryDirectory() as name:
        source = material.coded(Path(name) / "source.mp4", _hd.filmed(frames), 10, 50)
        clip = material.coded(Path(name) / "clip.mp4", _hd.filmed(frames), 30, 50)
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
    rows = [_shares("all", [outcome for _, outcome in found])]
    rows += [
        _shares(f"CRF {crf}", [outcome for trial, outcome in found if trial.crf == crf]) for crf in _edits.QUALITIES
    ]
    rows += [
        _shares(f"time: {kind}", [outcome for trial, outcome in found if trial.time == kind]) for kind in _edits.TIMES
    ]
    return {"shares": rows} | _speed(20 if short else 150)
