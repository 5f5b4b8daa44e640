"""PU21 PSNR, PU21 SSIM and ΔE ITP."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from metrics.hdr.light import HLG_PEAK, PRIMARIES, Signal
from metrics.hdr.tags import check_transfer
from metrics.hdr.uniform import PU21_PEAK, itp, pu21
from metrics.media.picture import Picture, Plane
from metrics.meter import FramePair, Meter, Setup, Unmeasurable, Values, mean_of_frames
from metrics.psnr import decibels, mse
from metrics.ssim import ssim


def _signal(setup: Setup) -> Signal:
    """An untagged matrix is BT.2100's, and not the one that players assume for SDR."""
    check_transfer(setup.settings.transfer)
    transfer = setup.settings.transfer or setup.transfer
    if not transfer:
        raise Unmeasurable(
            "It is for HDR, and the source is not tagged as PQ or HLG. If it is HDR, as a Y4M or raw file cannot say, "
            "give --transfer, or on the site choose the transfer curve in the settings."
        )
    if setup.primaries and setup.primaries not in PRIMARIES:
        raise Unmeasurable(f"The source's primaries are none of {', '.join(PRIMARIES)}.")
    return Signal(transfer, setup.layout.matrix if setup.matrix_tagged else "bt2020", setup.primaries or "BT.2020")


def _assumptions(setup: Setup, signal: Signal) -> str:
    """All that the value rests on and the source's tags do not say."""
    words = []
    if signal.transfer != setup.transfer:
        words.append(f"the {signal.transfer} curve (as asked)")
    if setup.layout.model == "yuv" and not setup.matrix_tagged:
        words.append("the BT.2020 matrix")
    if setup.layout.model != "gray" and not setup.primaries:
        words.append("BT.2020 primaries")
    if signal.transfer == "HLG":
        words.append(f"an HLG display of {HLG_PEAK} cd/m²")
    return f"Assumed: {', '.join(words)}." if words else ""


@dataclass(frozen=True)
class _Encoding:
    """A picture on a uniform scale. Equal encodings share their work, between metrics and between clips."""

    signal: Signal
    scale: Callable[[Plane], Plane]

    def __call__(self, picture: Picture) -> Plane:
        return self.scale(self.signal.light(picture))


def _encoded(pair: FramePair, encoding: _Encoding) -> tuple[Plane, Plane]:
    return pair.from_source(encoding), encoding(pair.clip)


def _meter(setup: Setup, scale: Callable[[Plane], Plane], compare: Callable[[Plane, Plane], float]) -> Meter:
    signal = _signal(setup)
    encoding, note = _Encoding(signal, scale), _assumptions(setup, signal)

    def frame(pair: FramePair) -> Values:
        return {"value": compare(*pair.shared(_encoded, encoding))}

    return Meter(frame, lambda series: replace(mean_of_frames(series), note=note))


def _psnr(reference: Plane, clip: Plane, bits: int) -> float:
    return decibels(PU21_PEAK**2, mse(reference, clip), bits)


def _ssim(reference: Plane, clip: Plane) -> float:
    """SSIM stays the same if the values and their peak are scaled alike."""
    to_8_bits = np.float32(255 / PU21_PEAK)
    return ssim(reference * to_8_bits, clip * to_8_bits, 8)


def _mean_distance(reference: Plane, clip: Plane) -> float:
    return float(np.linalg.norm(reference - clip, axis=0).mean(dtype=np.float64))


def pu21_psnr(setup: Setup) -> Meter:
    return _meter(setup, pu21, partial(_psnr, bits=setup.layout.bits))


def pu21_ssim(setup: Setup) -> Meter:
    return _meter(setup, pu21, _ssim)


def delta_e_itp(setup: Setup) -> Meter:
    return _meter(setup, itp, _mean_distance)
