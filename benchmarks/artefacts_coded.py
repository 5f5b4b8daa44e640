"""The artefacts' indicators on real encoders' output: against the encoder's setting, viewers' scores and CAMBI."""

from __future__ import annotations

import csv
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import spearmanr

from metrics.artefacts import VISIBLE, named
from metrics.media.picture import Picture
from testbed import edits, material
from testbed.artefact_clips import ENCODERS, STILL_LEVELS, encode_still, fog, sky
from testbed.artefact_scores import Scores, scores_of
from testbed.data import needed

Row = dict[str, Any]
_SPATIAL = ("blocking", "ringing", "blur", "banding")
_FRAMES = 8
_TEN_BITS = ("x264", "x265", "AV1")


class _Rated(NamedTuple):
    """`sign` turns the scores in `column` into impairments. The best pictures score `near_perfect` or better."""

    name: str
    folder: str
    condition: str
    column: str
    sign: int
    near_perfect: float


_RATED = (
    _Rated("LIVE JPEG", "live", "jpeg", "dmos", 1, 15),
    _Rated("LIVE JPEG 2000", "live", "jp2k", "dmos", 1, 15),
    _Rated("Toyama JPEG", "toyama", "jpeg", "mos", -1, 4.5),
    _Rated("TID2013 JPEG", "tid", "", "mos", -1, 5.5),
)


def _column(clips: Iterable[Scores], name: str) -> np.ndarray:
    return np.array([each[name] for each in clips], float)


def _srocc(values: np.ndarray, against: np.ndarray) -> float:
    """An indicator that never moves follows nothing."""
    return float(spearmanr(values, against)[0]) if np.ptp(values) else 0.0


def _share_named(clips: Sequence[Scores], artefact: str | None = None) -> str:
    """In how many of the clips' sentences that artefact stands, or any."""
    count = sum(artefact in named(each) if artefact else bool(named(each)) for each in clips)
    return f"{count} of {len(clips)}"


def _tally(clips: Iterable[Scores]) -> str:
    counts = Counter(name for each in clips for name in named(each))
    return ", ".join(f"{name} {count}" for name, count in counts.most_common()) or "none"


def _rated_row(rated: _Rated) -> Row:
    folder = needed(rated.folder)
    rows = csv.DictReader((folder / "scores.csv").read_text().splitlines())
    chosen = [row for row in rows if row.get("condition", "").startswith(rated.condition)]
    clips = [scores_of(folder / "sources" / row["source"], folder / "clips" / row["clip"]) for row in chosen]
    impairment = np.array([rated.sign * float(row[rated.column]) for row in chosen])
    best = [each for each, value in zip(clips, impairment, strict=True) if value <= rated.sign * rated.near_perfect]
    found = {each: _srocc(_column(clips, each), impairment) for each in _SPATIAL}
    return {"set": rated.name, "pictures": len(clips), **found, "best_named": _share_named(best), "as": _tally(best)}


def _ladder_row(encoder: str, ladders: list[list[Scores]]) -> Row:
    """From each source's clips, the best first. An indicator's cell is its mean SROCC with the setting."""
    row: Row = {"encoder": encoder}
    for name in _SPATIAL:
        row[name] = float(np.mean([_srocc(_column(each, name), np.arange(len(each))) for each in ladders]))
    best, worst = [each[0] for each in ladders], [each[-1] for each in ladders]
    return row | {"best_named": _share_named(best), "as": _tally(best), "worst_as": _tally(worst)}


def _video_ladders(folder: Path, scenes: list[list[Picture]]) -> list[Row]:
    ladders: dict[str, list[list[Scores]]] = {name: [] for name in ENCODERS}
    for pictures in scenes:
        source = material.lossless(folder / "source.y4m", pictures)
        for name, encoder in ENCODERS.items():
            clips = (encoder.encode(folder / "clip.mkv", pictures, level) for level in encoder.levels)
            ladders[name].append([scores_of(source, each) for each in clips])
    return [_ladder_row(*each) for each in ladders.items()]


def _still_ladders(folder: Path, sources: list[Path]) -> list[Row]:
    def ladder(source: Path, encoder: str) -> list[Scores]:
        return [scores_of(source, encode_still(folder, source, encoder, level)) for level in STILL_LEVELS[encoder]]

    return [_ladder_row(encoder, [ladder(each, encoder) for each in sources]) for encoder in STILL_LEVELS]


def _ordinary(folder: Path, scenes: list[list[Picture]], name: str, bits: int, extra: str) -> list[Scores]:
    """Each scene at the encoder's ordinary setting, with one further metric."""
    encoder, found = ENCODERS[name], []
    for pictures in scenes:
        source = material.lossless(folder / "source.y4m", pictures)
        clip = encoder.encode(folder / "clip.mkv", pictures, encoder.levels[1], bits)
        found.append(scores_of(source, clip, [*VISIBLE, extra]))
    return found


def _sky_row(folder: Path, skies: list[list[Picture]], name: str, bits: int) -> Row:
    clips = _ordinary(folder, skies, name, bits, "cambi")
    means = {each: float(_column(clips, each).mean()) for each in ("cambi", "banding")}
    return {"encoder": name, "bits": bits, **means, "banding_named": _share_named(clips, "banding")}


def _fog_row(folder: Path, fogs: list[list[Picture]], name: str) -> Row:
    clips = _ordinary(folder, fogs, name, 8, "psnr")
    psnr, blur = float(_column(clips, "psnr").mean()), float(_column(clips, "blur").max())
    return {"encoder": name, "psnr": psnr, "most_blur": blur, "named": _share_named(clips), "as": _tally(clips)}


def tables(videos: Iterable[str], short: bool) -> dict[str, list[Row]]:
    scenes = [edits.real(needed(f"video/{name}"), _FRAMES) for name in videos]
    skies, fogs = [sky(each[0], 4) for each in scenes], [fog(each) for each in scenes]
    stills = sorted(needed("toyama/sources").iterdir())[: 1 if short else None]
    depths = [(name, 8) for name in ENCODERS] + [(name, 10) for name in _TEN_BITS]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        return {
            "rated": [_rated_row(each) for each in _RATED[: 1 if short else None]],
            "encoders": _video_ladders(folder, scenes) + _still_ladders(folder, stills),
            "skies": [_sky_row(folder, skies, name, bits) for name, bits in depths],
            "fog": [_fog_row(folder, fogs, name) for name in ENCODERS],
        }
