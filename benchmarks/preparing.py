"""The processor time and the bytes of a playback copy of 1080p50, beside those of lossless VP9."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from metrics.media.files import MediaFile
from metrics.media.pairing import Pairing, align
from metrics.media.playback import delivery
from metrics.media.playback.shown import EXACT, REMOTE, PlaybackFile, write_playback
from metrics.media.read import probe
from testbed import hd


def _cost(write: Callable[[], PlaybackFile]) -> dict[str, Any]:
    start = time.process_time()
    made = write()
    return {"cpu_s": time.process_time() - start, "mb": made.path.stat().st_size / 1e6, "psnr": made.psnr}


def run(short: bool) -> dict[str, Any]:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = hd.hd_set(Path(name), hd.filmed(25 if short else 500), 50)
        source = MediaFile.of(folder / "sources" / "hd.y4m")
        for file in (*map(MediaFile.of, sorted(folder.glob("clips/*"))), source):
            pairing = Pairing(source, probe(source), file, align(source, probe(source), file, probe(file)))
            ours = _cost(partial(delivery.write_copy, pairing, EXACT, 0, folder, 2))
            peer = _cost(partial(write_playback, pairing, EXACT, folder, 2))
            ratio = ours["cpu_s"] / peer["cpu_s"]
            rows.append({"file": file.name} | ours | {"vp9_cpu_s": peer["cpu_s"], "vp9_mb": peer["mb"], "ratio": ratio})
        near = _cost(partial(delivery.write_lossy, pairing, delivery.MOST_STREAM_MBPS, folder, 2))
        remote = _cost(partial(delivery.write_copy, pairing, REMOTE, 20, folder, 2))
    return {"exact": rows, "lossy": [{"source_as": "near-lossless"} | near, {"source_as": "remote"} | remote]}
