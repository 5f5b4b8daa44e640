"""The receiving end. Nothing here is given the reference."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from metrics.conditions.steps import KINDS
from metrics.estimates import AT_LEAST, AT_MOST, Estimate
from metrics.marker import calibration
from metrics.marker.key import BLOCKS, Curve, Key
from metrics.marker.pattern import Detector, block_variance
from metrics.media.convert import convert
from metrics.media.files import MediaFile
from metrics.media.picture import Layout, Picture
from metrics.media.read import Progress, probe, read_pictures
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values

NO_MARKER = "No marker."
SATURATED = 0.47
"""Above this FDR, what is left of the marker says too little of the quality."""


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


def curve_for(key: Key, codec: str) -> tuple[Curve | None, str]:
    """The key's curve for this codec or else its first, and a note if that is known to be the wrong one."""
    kind = KINDS.get({"mpeg2video": "mpeg2", "mjpeg": "jpeg"}.get(codec, codec))
    if not key.curves:
        return None, ""
    curve = next((each for each in key.curves if kind and each.codec == kind.name), key.curves[0])
    if (kind and kind.name == curve.codec) or (not kind and len(key.curves) == 1):
        return curve, ""
    doubt = (
        f"The key has none for {kind.label}, so this may be several dB off."
        if kind
        else "The clip's codec is not known."
    )
    return curve, f"The curve for {KINDS[curve.codec].label} was used. {doubt}"


def estimate(fdr: float, key: Key, curve: Curve | None, variance: float = 0) -> Estimate:
    """With no curve, by the line for all sources, which needs the clip's `variance`. Past either's ends, a bound."""
    low, high = (curve.points[0][0], min(SATURATED, curve.points[-1][0])) if curve else (1 / key.markers, SATURATED)
    bound = AT_LEAST if fdr < low else AT_MOST if fdr > high else 0
    x = straightened(min(max(fdr, low), high))
    if curve:
        points = [(straightened(rate), psnr) for rate, psnr in reversed(curve.points)]
        return Estimate(float(np.interp(x, *np.transpose(points))), bound)
    block = BLOCKS[key.block]
    stronger = 20 * math.log10(key.step / (block.strength * math.sqrt(key.variance)))
    return Estimate(to_psnr(block.line[0] * x + block.line[1] - stronger, variance), bound)


def _errors_of(key: Key, codec: str, picture_types: str) -> tuple[float, float, float]:
    """A decoded file says nothing of how it was coded."""
    curve, doubt = curve_for(key, codec)
    is_named = curve is not None and {"mpeg2video": "mpeg2"}.get(codec, codec) == curve.codec
    return calibration.correction(key, None if doubt else curve, picture_types if is_named else "")


def conclude(
    detector: Detector, key: Key, variance: float, codec: str = "", known_marked: bool = False, picture_types: str = ""
) -> Detection:
    fdr, (curve, doubt) = detector.fdr, curve_for(key, codec)
    found = calibration.corrected(estimate(fdr, key, curve, variance), _errors_of(key, codec, picture_types))
    if not (detector.is_present or known_marked):
        note = (
            f"{NO_MARKER} Its false detection rate is {fdr:.2f}, as from guessing. Either the clip was not made from "
            "the marked master, or coding wiped the marker out. To get an estimate, code the marked master."
        )
        return Detection(fdr, variance, None, note)
    cause = "Coding has all but wiped the marker out" if found.bound == AT_MOST else "The marker is all but intact"
    return Detection(
        fdr, variance, found, f"{cause}, so there is only a bound. {doubt}".strip() if found.bound else doubt
    )


def detect(
    clip: MediaFile, key: Key, use_line: bool = False, progress: Progress | None = None
) -> tuple[Detection, list[float]]:
    """The clip's result, and each frame's false detection rate."""
    info = probe(clip)
    # Range tags are often wrong, so where they differ the marker itself decides whether the levels were rescaled.
    layouts = [info.layout]
    if info.layout.full_range != key.full_range:
        layouts.append(Layout("gray", info.layout.bits, full_range=key.full_range))
    readers: list[tuple[Detector, list[float], list[float]]] = [(Detector(key), [], []) for _ in layouts]
    for index, decoded in enumerate(read_pictures(clip, threads=0)):
        for layout, (detector, rates, variances) in zip(layouts, readers, strict=True):
            picture = convert(decoded, layout, key.size)
            rates.append(detector.read(picture))
            variances.append(block_variance(picture))
        if progress:
            progress(index / info.frames)
    detector, rates, variances = min(readers, key=lambda each: each[0].fdr)
    found = conclude(
        detector,
        replace(key, curves=()) if use_line else key,
        float(np.mean(variances)),
        info.codec,
        False,
        info.picture_types,
    )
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

    codec = setup.settings.clip_codec
    curve, detector = curve_for(key, codec)[0], Detector(key)

    errors = _errors_of(key, codec, setup.settings.picture_types)

    def read(clip: Picture) -> Values:
        fdr = detector.read(clip)
        variance = 0.0 if curve else block_variance(clip)
        return {
            "fdr": fdr,
            "variance": variance,
            **calibration.corrected(estimate(fdr, key, curve, variance), errors).as_values(),
        }

    def frame(pair: FramePair) -> Values:
        return read(pair.clip)

    def pool(series: Series) -> Result:
        fdr, variance = detector.fdr, float(np.mean(np.array(series["variance"], float)))
        found = conclude(detector, key, variance, codec, setup.settings.known_marked, setup.settings.picture_types)
        if found.psnr is None:
            note = f"{found.note} If it was made from the unmarked source, other metrics count the marker as damage."
            return Result(None, note=note, details={"fdr": fdr})
        kept = {name: values for name, values in series.items() if name != "variance"}
        return Result(found.psnr.value, kept, found.note, {"fdr": fdr} | found.psnr.as_details)

    return Meter(frame, pool, in_order=True)
