"""The key: all that a receiver is given. It holds nothing from which a picture could be rebuilt."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from metrics.conditions.steps import KINDS
from metrics.media.files import MAX_SIDE, MediaError

FORMAT, VERSION = "vqweb marker key", 2
_MOST_BYTES = 100_000
# From the best quality down. The ladder stops at the first rung that wipes the marker out.
LADDERS = {
    "mpeg2": (1, 2, 4, 7, 10, 15, 22, 31),
    "h264": (10, 16, 21, 25, 29, 33, 39, 45),
    "hevc": (10, 16, 21, 25, 29, 33, 39, 45),
    "vp9": (2, 8, 16, 24, 32, 40, 50, 63),
    "av1": (2, 8, 16, 24, 32, 40, 50, 63),
    "jpeg": (100, 98, 95, 90, 82, 70, 50, 30, 15, 5),
    "jpeg2000": (8, 5, 3, 2, 1.3, 0.8, 0.5, 0.25, 0.1),
}


@dataclass(frozen=True)
class Block:
    """The default step M is `strength` times the source's σ. `line` is (A, B) of RSNR = A·ln(-ln FDR) + B at it."""

    label: str
    width: int
    height: int
    markers: int
    strength: float
    line: tuple[float, float]

    def count(self, size: tuple[int, int]) -> int:
        return (size[0] // self.width) * (size[1] // self.height)


# The lines are as `python -m benchmarks estimators` fits them.
BLOCKS = {
    "16x16": Block("16×16", 16, 16, 1, 0.74, (6.77, 13.28)),
    "16x16x2": Block("16×16, two markers", 16, 16, 2, 0.55, (6.595, 13.92)),
    "16x8": Block("16×8", 16, 8, 1, 0.55, (6.716, 13.52)),
    "8x8": Block("8×8", 8, 8, 1, 0.4, (6.096, 14.67)),
}
DEFAULT_BLOCK = "16x16"


@dataclass(frozen=True)
class Curve:
    """(FDR, PSNR) of the marked master under one codec, by rising FDR."""

    codec: str
    points: tuple[tuple[float, float], ...]

    def is_sound(self) -> bool:
        rates = [fdr for fdr, psnr in self.points if 0 < fdr < 0.5 and math.isfinite(psnr)]
        return self.codec in KINDS and len(self.points) == len(rates) > 1 and rates == sorted(set(rates))


@dataclass(frozen=True)
class Key:
    """`step` is the paper's M and `variance` its σ², both in 8-bit code values.

    `cost` is the marked master's PSNR against the unmarked source. Version 1 is read with no regard to picture types.
    """

    size: tuple[int, int]
    block: str
    step: float
    variance: float
    seed: int
    full_range: bool = False
    cost: float = 0.0
    curves: tuple[Curve, ...] = ()
    version: int = VERSION

    @property
    def markers(self) -> int:
        return BLOCKS[self.block].count(self.size) * BLOCKS[self.block].markers

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION} | asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Key:
        width, height = map(int, data["size"])
        curves = tuple(
            Curve(each["codec"], tuple((float(a), float(b)) for a, b in each["points"])) for each in data["curves"]
        )
        numbers = float(data["step"]), float(data["variance"]), int(data["seed"])
        return cls(
            (width, height),
            data["block"],
            *numbers,
            bool(data["full_range"]),
            float(data["cost"]),
            curves,
            data.get("version", 1),
        )

    def text(self) -> str:
        return json.dumps(self.to_json()) + "\n"


def read_key(path: Path) -> Key:
    with path.open("rb") as stream:
        content = stream.read(_MOST_BYTES)
    try:
        data = json.loads(content)
        if data["format"] != FORMAT:
            raise ValueError
        if data["version"] not in (1, VERSION):
            raise MediaError(
                path.name, f"it is a key of version {data['version']}, and this vqweb reads up to {VERSION}."
            )
        key = Key.from_json(data)
        is_sound = (
            all(0 < side <= MAX_SIDE for side in key.size)
            and key.markers > 0
            and all(0 < each < math.inf for each in (key.step, key.variance))
            and all(curve.is_sound() for curve in key.curves)
        )
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        is_sound = False
    if not is_sound:
        raise MediaError(path.name, "it is not a marker key, or it is damaged. `vqweb marker embed` writes one.")
    return key
