"""SSIMULACRA 2's error against its author's values, and its speed at 1080p beside the PyPI package of that name.

The package is no dependency. Install `ssimulacra2==0.3.0` in an environment of its own, and name that environment's
python in SSIMULACRA2_PYTHON.
"""

from __future__ import annotations

import csv
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from PIL import Image

from metrics.engine import measure
from metrics.media.convert import to_rgb8
from metrics.media.files import MediaFile
from metrics.media.read import read_pictures
from metrics.ssimulacra2.score import ssimulacra2
from testbed import hd
from testbed.data import needed

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PEER = """
import json, sys, time
from importlib.metadata import version
from ssimulacra2.ssimulacra2 import compute_ssimulacra2
start = time.process_time()
score = float(compute_ssimulacra2(*sys.argv[1:]))
print(json.dumps({"by": "PyPI " + version("ssimulacra2"), "score": score, "seconds": time.process_time() - start}))
"""


def _errors() -> list[float]:
    folder, errors = needed("live"), []
    for row in csv.DictReader((folder / "ssimulacra2.csv").read_text().splitlines()):
        found = measure(folder / "sources" / row["source"], folder / "clips" / row["clip"], ["ssimulacra2"])
        score = found.scores["ssimulacra2"]
        assert score is not None
        errors.append(abs(score - float(row["ssimulacra2"])))
    return errors


def _hd_pair(folder: Path) -> tuple[Path, Path]:
    """A filmed frame and its JPEG. Both are stored plain, so that reading them takes next to no time."""
    source, clip = folder / "source.bmp", folder / "clip.bmp"
    picture = Image.fromarray(to_rgb8(next(hd.filmed(1))))
    picture.save(source)
    picture.save(folder / "clip.jpg", quality=70)
    Image.open(folder / "clip.jpg").save(clip)
    return source, clip


def _ours(source: Path, clip: Path) -> dict[str, Any]:
    """From the two files to the score, as for the peer."""
    start = time.process_time()
    score = ssimulacra2(*(next(read_pictures(MediaFile.of(path))) for path in (source, clip)))
    return {"by": "vqweb", "score": score, "seconds": time.process_time() - start}


def _theirs(python: str, source: Path, clip: Path) -> dict[str, Any]:
    try:
        printed = subprocess.check_output([python, "-I", "-c", _PEER, source, clip], env=os.environ | _ONE_THREAD)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(f"SSIMULACRA2_PYTHON is {python}, which could not run the package ssimulacra2.") from None
    return dict(json.loads(printed))


def run(short: bool) -> dict[str, Any]:
    errors, python = _errors(), os.environ.get("SSIMULACRA2_PYTHON")
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        pair = _hd_pair(Path(folder))
        for _ in range(1 if short else 5):
            ours.append(_ours(*pair))
            if python:
                theirs.append(_theirs(python, *pair))
    best = [min(rounds, key=lambda each: each["seconds"]) for rounds in (ours, theirs) if rounds]
    found = {"authors_values": len(errors), "largest_error": max(errors), "one_thread_at_1080p": best}
    if not python:
        return found | {"peer": "Not run. Set SSIMULACRA2_PYTHON to a python that has ssimulacra2==0.3.0."}
    return found | {"times_as_fast": best[1]["seconds"] / best[0]["seconds"]}
