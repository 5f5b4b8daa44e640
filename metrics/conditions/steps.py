"""The steps that a recipe is made of, as data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Kind:
    """`maker` names the function that carries it out. `level` words its main number, which lies within `limits`."""

    name: str
    label: str
    takes: Literal["video", "still", "both"]
    maker: str
    level: str
    limits: tuple[float, float]
    example: str
    encoder: str = ""
    is_whole: bool = False

    def suits(self, is_still: bool) -> bool:
        return self.takes in ("both", "still" if is_still else "video")


_VIDEO, _STILL = "metrics.conditions.codecs:code_video", "metrics.conditions.codecs:code_still"
_PROVOKED = "metrics.conditions.artefacts:"
_ENTRIES = (
    Kind("h264", "H.264", "video", _VIDEO, "CRF {:g}", (1, 51), "24 30 36 42", "libx264"),
    Kind("hevc", "HEVC", "video", _VIDEO, "CRF {:g}", (1, 51), "24 30 36 42", "libx265"),
    Kind("vp9", "VP9", "video", _VIDEO, "CRF {:g}", (1, 63), "30 40 50 60", "libvpx-vp9", is_whole=True),
    Kind("av1", "AV1", "video", _VIDEO, "CRF {:g}", (1, 63), "30 40 50 60", "libsvtav1", is_whole=True),
    Kind("mpeg2", "MPEG-2", "video", _VIDEO, "q {:g}", (1, 31), "4 8 14 24", "mpeg2video", is_whole=True),
    Kind("h261", "H.261", "video", _VIDEO, "q {:g}", (1, 31), "4 8 14 24", "h261", is_whole=True),
    Kind("jpeg", "JPEG", "still", _STILL, "quality {:g}", (1, 100), "80 40 20 10", is_whole=True),
    Kind("jpeg2000", "JPEG 2000", "still", _STILL, "{:g} bpp", (0.005, 24), "1 0.5 0.2 0.1"),
    Kind("noise", "Noise", "both", "metrics.conditions.filters:add_noise", "σ {:g}", (0.01, 128), "2 5 10"),
    Kind("blur", "Blur", "both", "metrics.conditions.filters:blur", "σ {:g}", (0.1, 50), "0.7 1.5 3"),
    Kind("blocking", "Blocking", "both", f"{_PROVOKED}blocking", "step {:g}", (1, 128), "4 8 16"),
    Kind("ringing", "Ringing", "both", f"{_PROVOKED}ringing", "{:g} %", (1, 200), "20 40 80"),
    Kind("flicker", "Flicker", "video", f"{_PROVOKED}flicker", "{:g} %", (1, 100), "25 50 100"),
    Kind("banding", "Banding", "both", f"{_PROVOKED}banding", "step {:g}", (1, 128), "4 8 16"),
    Kind(
        "loss",
        "Packet loss",
        "video",
        "metrics.conditions.packet_loss:lose_packets",
        "{:g} %",
        (0.001, 50),
        "0.1 0.5 2",
    ),
    Kind("mdc", "MDC", "both", "metrics.conditions.descriptions:code_descriptions", "Q {:g}", (0.01, 1000), "4"),
)
KINDS = {kind.name: kind for kind in _ENTRIES}
H261_SIZES = {288: (352, 288), 144: (176, 144)}
CASES = {
    "baseline": "baseline",
    "baseline_loss": "baseline with half lost",
    "d0": "both descriptions",
    "d1": "first description lost",
    "d2": "second description lost",
}


def _check_level(kind: Kind, level: float | None) -> None:
    low, high = kind.limits
    if level is None or not low <= level <= high or (kind.is_whole and level % 1):
        whole = "whole numbers " if kind.is_whole else ""
        span = f"from {kind.level.format(low)} to {kind.level.format(high)}"
        raise ValueError(f"{kind.label} takes {whole}{span}, not {level or 0:g}")


def _check_bit_rate(kind: Kind, kbps: float, level: float | None) -> None:
    if not kind.encoder:
        raise ValueError(f"{kind.label} cannot be given a bit rate")
    if level is not None:
        raise ValueError(f"{kind.label} cannot be given a bit rate and a quality")
    if not 10 <= kbps <= 1e6:
        raise ValueError(f"a bit rate must be from 10 to 1,000,000 kbit/s, not {kbps:g}")


def _check_height(kind: Kind, height: int) -> None:
    if kind.name == "h261" and height not in H261_SIZES:
        raise ValueError("H.261 has only the heights 288 (CIF) and 144 (QCIF)")
    if not 64 <= height <= 4352 or height % 2:
        raise ValueError(f"a height must be even and from 64 to 4352, not {height}")


@dataclass(frozen=True)
class Step:
    """A video codec takes a `level` or `kbps`. `height` scales a codec's input, keeping its shape.

    Packet loss comes in runs of `burst` packets on average. Multiple description coding is of one `case`, or with
    none loses `loss` per cent of the descriptions.
    """

    kind: str
    level: float | None = None
    kbps: float | None = None
    height: int | None = None
    seed: int = 1
    burst: float = 1
    theta: float = 1.2
    integer_dct: bool = False
    case: str = ""
    loss: float = 0

    def __post_init__(self) -> None:
        kind = KINDS[self.kind]
        if self.kbps is None:
            _check_level(kind, self.level)
        else:
            _check_bit_rate(kind, self.kbps, self.level)
        if self.height is not None:
            _check_height(kind, self.height)
        if not 1e-3 <= abs(self.theta) <= 1e3:
            raise ValueError(f"the size of θ must be from 0.001 to 1000, not {self.theta:g}")
        if not (1 <= self.burst <= 10_000 and 0 <= self.loss <= 100 and self.case in ("", *CASES)):
            raise ValueError("a burst is 1 to 10,000 packets long, and a loss is 0 to 100 %")

    @property
    def label(self) -> str:
        """It becomes part of a file's name, so it holds no slash."""
        kind = KINDS[self.kind]
        words = f"{self.kbps:g} kbps" if self.kbps else kind.level.format(self.level)
        if self.kind == "mdc":
            words = "integer DCT" if self.integer_dct else words
            words += "" if self.case.startswith("baseline") else f" θ {self.theta:g}"
            words += f", {CASES[self.case] if self.case else f'{self.loss:g} % lost'}"
        words += f" in bursts of {self.burst:g}" if self.burst > 1 else ""
        words += f" at {self.height}p" if self.height else ""
        return f"{kind.label} {words}" + (f", seed {self.seed}" if self.seed != 1 else "")
