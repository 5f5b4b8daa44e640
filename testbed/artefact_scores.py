"""The artefact indicators of a clip, with no pairing to find."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from metrics.artefacts import VISIBLE
from metrics.engine import measure_pairing
from metrics.media.files import MediaFile
from metrics.media.pairing import Alignment, Pairing
from metrics.media.read import probe
from metrics.registry import look_up

Scores = dict[str, float | None]


def scores_of(source: Path, clip: Path, metrics: Iterable[str] = VISIBLE) -> Scores:
    """Frame for frame, at the clip's depth. Its values mean what the source's do, whose .y4m keeps no matrix tag."""
    files = MediaFile.of(source), MediaFile.of(clip)
    info, clip_info = map(probe, files)
    layout = replace(info.layout, bits=clip_info.layout.bits)
    pairing = Pairing(files[0], info, files[1], Alignment(layout, layout, info.frames))
    return measure_pairing(pairing, look_up(metrics)).scores
