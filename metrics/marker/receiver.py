"""The receiving end. Nothing here is given the reference."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from metrics.conditions.steps import KINDS
from metrics.estimates import AT_LEAST, AT_MOST, Estimate
from metrics.marker.key import BLOCKS, Key
from metrics.marker.pattern import block_variance, false_detection_rate
from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Layout, Picture
from metrics.media.read import Progress, probe, read_pictures
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values

NO_MARKER = "No marker."


@dataclass(frozen=True)
class Detection:
    """`variance` is the received clip's own σ². With no `psnr`, the note says why."""

    fdr: float
    variance: float
    psnr: Estimate | None
    note: str = ""

    @property
    def rsnr(self) -> float | None:
        """The paper's measure: 10·log10(σ² / MSE)."""
        value = self.psnr.value if self.psnr else None
        return None if value is None or self.variance <= 0 else value - to_psnr(0, self.variance)


def to_psnr(rsnr: float, variance: float) -> float:
    return rsnr + 10 * math.log10(255**2 / max(variance, 1e-3))


def straightened(fdr: float) -> float:
    """The axis along which PSNR is nearly a line, as in the same authors' reduced-reference paper."""
    return math.log(-math.log(fdr))


def saturation(key: Key) -> float:
    """The FDR from which a marker cannot be told from none: three standard errors short of guessing."""
    return min(0.48, 0.5 - 1.5 / math.sqrt(key.markers))


def estimate(fdr: float, key: Key, variance: float, use_line: bool = False) -> Estimate:
    """Beyond the key's curve, or with no false detection at all, there is only a bound."""
    use_line = use_line or not key.curve
    low, high = (1 / key.markers, saturation(key)) if use_line else (key.curve[0][0], key.curve[-1][0])
    bound = AT_LEAST if fdr < low else AT_MOST if fdr > high else 0
    x = straightened(min(max(fdr, low), high))
    if not use_line:
        points = [(straightened(rate), psnr) for rate, psnr in reversed(key.curve)]
        return Estimate(float(np.interp(x, *np.transpose(points))), bound)
    block = BLOCKS[key.block]
    stronger = 20 * math.log10(key.step / (block.strength * math.sqrt(key.variance)))
    return Estimate(to_psnr(block.line[0] * x + block.line[1] - stronger, variance), bound)


def conclude(fdr: float, key: Key, variance: float, use_line: bool = False, known_marked: bool = False) -> Detection:
    found = estimate(fdr, key, variance, use_line)
    if fdr >= saturation(key) and not known_marked:
        note = (
            f"{NO_MARKER} Its false detection rate is {fdr:.2f}, as from guessing. Either the clip was not made from "
            f"the marked master, or coding wiped the marker out and its PSNR is {found}. To get an estimate, code the "
            "marked master."
        )
        return Detection(fdr, variance, None, note)
    cause = "Coding has all but wiped the marker out" if found.bound == AT_MOST else "The marker is all but intact"
    return Detection(fdr, variance, found, f"{cause}, so there is only a bound." if found.bound else "")


def _with_codec_note(found: Detection, key: Key, codec: str) -> Detection:
    """Another codec wears the marker differently. Nothing can be said of a clip that is stored decoded."""
    kind = KINDS.get({"mpeg2video": "mpeg2", "mjpeg": "jpeg"}.get(codec, codec))
    if not (found.psnr and key.curve and kind) or kind.name == key.codec or key.codec not in KINDS:
        return found
    note = f"The key's curve is for {KINDS[key.codec].label}, so on {kind.label} this may be off by a few dB."
    return replace(found, note=f"{found.note} {note}".strip())


def detect(
    clip: MediaFile, key: Key, use_line: bool = False, progress: Progress | None = None
) -> tuple[Detection, list[float]]:
    """The clip's result, and each frame's false detection rate."""
    info, pictures = probe(clip), read_pictures(clip, threads=0)
    first = next(pictures)
    # Range tags are often wrong, so the marker itself decides whether the levels were rescaled.
    layouts = [first.layout, Layout("gray", first.layout.bits, full_range=key.full_range)]
    layout = min(layouts, key=lambda each: false_detection_rate(convert(first, each, key.size), key))
    rates, variances = [], []
    for picture in (convert(each, layout, key.size) for each in chain([first], pictures)):
        rates.append(false_detection_rate(picture, key))
        variances.append(block_variance(picture))
        if progress:
            progress(len(rates) / info.frames)
    found = conclude(float(np.mean(rates)), key, float(np.mean(variances)), use_line)
    found = found if use_line else _with_codec_note(found, key, info.codec)
    if info.size != key.size:
        scaled = "The clip was scaled from {}×{} to the key's {}×{}.".format(*info.size, *key.size)
        found = replace(found, note=f"{found.note} {scaled}".strip())
    return found, rates


def marker_meter(setup: Setup) -> Meter:
    key = setup.settings.marker_key
    if key is None:
        raise Unmeasurable(f"{NO_MARKER} Mark the sources, and make the clips from the marked masters.")
    if key.size != setup.size:
        raise Unmeasurable("{} The key is for pictures of {}×{}.".format(NO_MARKER, *key.size))

    def read(clip: Picture) -> Values:
        fdr = false_detection_rate(clip, key)
        variance = 0.0 if key.curve else block_variance(clip)
        return {"fdr": fdr, "variance": variance, **estimate(fdr, key, variance).as_values()}

    def frame(pair: FramePair) -> Values:
        return read(pair.clip)

    def pool(series: Series) -> Result:
        fdr, variance = (float(np.mean(np.array(series[name], float))) for name in ("fdr", "variance"))
        found = conclude(fdr, key, variance, known_marked=setup.settings.known_marked)
        found = _with_codec_note(found, key, setup.settings.clip_codec)
        if found.psnr is None:
            return Result(None, note=found.note, details={"fdr": fdr})
        kept = {name: values for name, values in series.items() if name != "variance"}
        return Result(found.psnr.value, kept, found.note, {"fdr": fdr} | found.psnr.bounds)

    return Meter(frame, pool)
