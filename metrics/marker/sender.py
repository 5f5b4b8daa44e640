"""The sending end: marks a source, and finds from a short ladder of codings how its marker wears."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from metrics.conditions.recipes import make_clip
from metrics.conditions.steps import KINDS, Step
from metrics.marker.key import BLOCKS, DEFAULT_BLOCK, LADDERS, Curve, Key
from metrics.marker.pattern import Detector, block_variance, mark
from metrics.marker.receiver import SATURATED
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.picture import Picture
from metrics.media.read import Progress, probe, read_pictures
from metrics.media.write import write_lossless
from metrics.psnr import psnr

DEFAULT_CODECS = ("mpeg2", "h264", "jpeg")
FEWEST_MARKERS = 36
# On a flat source, a step in proportion to σ would be lost in the rounding to whole code values.
_LEAST_STEP = 4.0


def embed(
    source: MediaFile,
    out: Path,
    block: str = DEFAULT_BLOCK,
    strength: float = 1.0,
    *,
    codecs: Sequence[str] | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Key:
    """Writes the marked master, without loss. `strength` is relative to the default, which follows the source's σ.

    The key gets a curve for each of `codecs`: by default MPEG-2 and H.264, or JPEG for a still.
    """
    info, report = probe(source), progress or (lambda _: None)
    codecs = [each for each in DEFAULT_CODECS if KINDS[each].suits(info.is_still)] if codecs is None else codecs
    if codec := next((each for each in codecs if not KINDS[each].suits(info.is_still)), None):
        raise MediaError(source.name, f"{KINDS[codec].label} cannot code {'a still' if info.is_still else 'video'}.")
    if (count := BLOCKS[block].count(info.size) * BLOCKS[block].markers) < FEWEST_MARKERS:
        raise MediaError(source.name, f"it has room for {count} markers of this size, and {FEWEST_MARKERS} are needed.")
    sampled = islice(read_pictures(source, threads=0), 0, None, max(1, info.frames // 30))
    variance = max(1.0, float(np.mean([block_variance(each) for each in sampled])))
    step = strength * max(_LEAST_STEP, BLOCKS[block].strength * math.sqrt(variance))
    key = Key(info.size, block, round(step, 4), round(variance, 4), seed, info.layout.full_range)
    costs: list[float] = []

    def marked() -> Iterator[Picture]:
        for picture in read_pictures(source, threads=0):
            result = mark(picture, key)
            costs.append(psnr(picture.luma, result.luma, info.layout.bits))
            report(0.4 * len(costs) / info.frames)
            yield result

    write_lossless(out, marked(), info.fps)
    curves = []
    for index, codec in enumerate(codecs):
        report(0.4 + 0.6 * index / len(codecs))
        curves.append(_curve(MediaFile.of(out), key, codec))
    return replace(key, cost=round(float(np.mean(costs)), 4), curves=tuple(each for each in curves if each.is_sound()))


def wear(master: MediaFile, clip: MediaFile, key: Key) -> tuple[float, float]:
    """The clip's false detection rate, and its true PSNR against the master."""
    detector, figures = Detector(key), []
    for reference, coded in zip(read_pictures(master, threads=0), read_pictures(clip, threads=0), strict=False):
        picture = convert(coded, reference.layout, key.size)
        figures.append((detector.read(picture), psnr(reference.luma, picture.luma, reference.layout.bits)))
    fdr, true = np.mean(figures, axis=0)
    return float(fdr), float(true)


def _curve(master: MediaFile, key: Key, codec: str) -> Curve:
    points: list[tuple[float, float]] = []
    for level in LADDERS[codec]:
        with tempfile.TemporaryDirectory(dir=master.path.parent) as folder:
            fdr, true = wear(master, MediaFile.of(make_clip(master, (Step(codec, level),), Path(folder)).path), key)
        point = round(min(fdr, 0.499), 8), round(true, 3)
        if point[0] > (points[-1][0] if points else 0) and (not points or point[1] < points[-1][1]):
            points.append(point)
        if fdr >= SATURATED:
            break
    return Curve(codec, tuple(points))
