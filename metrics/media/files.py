"""What is known about a media file, and the limits on what is read."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from metrics.media.picture import Layout

MAX_SIDE = 8192
MAX_PIXELS = 8192 * 4352
MAX_FRAMES = 216_000  # an hour at 60 frames/s
MAX_BYTES = 500 * 10**9
UNEVEN = "Its frames are unevenly spaced in time."


class MediaError(Exception):
    """A file cannot be used. The message names the file and the cause."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name = name
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


@dataclass(frozen=True)
class RawFormat:
    """What a headerless YUV file cannot say for itself. A field is None while unknown."""

    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    fps: Fraction | None = None


@dataclass(frozen=True)
class MediaFile:
    """A file on disk and the name its owner knows it by, which is all that messages show.

    Without `film_grain`, AV1 is decoded with its grain left off.
    """

    path: Path
    name: str
    raw: RawFormat = RawFormat()
    film_grain: bool = True

    @classmethod
    def of(cls, file: MediaFile | Path | str) -> MediaFile:
        return file if isinstance(file, MediaFile) else cls(Path(file), Path(file).name)


@dataclass(frozen=True)
class MediaInfo:
    """The result of probing. `width` and `height` are after any rotation flag; a still has no `fps`.

    `picture_types` is I, IP or IPB, as far as the packets show. `transfer` is PQ or HLG, for HDR, and
    `primaries` is such a file's tag. `film_grain` is whether AV1's decoder adds grain to any frame.
    With `fps_assumed`, nothing states the `fps`.
    """

    width: int
    height: int
    layout: Layout
    codec: str
    frames: int = 1
    fps: Fraction | None = None
    coded_bytes: int = 0
    range_tagged: bool = True
    interlaced: bool = False
    pixel_aspect: float = 1.0
    hdr: bool = False
    notes: tuple[str, ...] = ()
    matrix_tagged: bool = True
    picture_types: str = ""
    transfer: str = ""
    primaries: str = ""
    film_grain: bool = False
    fps_assumed: bool = False

    @property
    def is_still(self) -> bool:
        return self.fps is None

    @property
    def is_uneven(self) -> bool:
        return UNEVEN in self.notes

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def seconds(self) -> float | None:
        return None if self.fps is None else float(self.frames / self.fps)

    @property
    def kbps(self) -> float | None:
        return self.coded_bytes * 8 / 1000 / self.seconds if self.seconds else None

    @property
    def bits_per_pixel(self) -> float:
        return self.coded_bytes * 8 / (self.width * self.height * self.frames)

    def to_json(self) -> dict[str, Any]:
        data = asdict(self) | {"fps": None if self.fps is None else str(self.fps)}
        optional = ("primaries", "film_grain", "fps_assumed")
        return {key: value for key, value in data.items() if value or key not in optional}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> MediaInfo:
        fps = None if data["fps"] is None else Fraction(data["fps"])
        return cls(**data | {"fps": fps, "layout": Layout(**data["layout"]), "notes": tuple(data["notes"])})


def check_size(name: str, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise MediaError(name, f"its pictures are {width}×{height}, past the limit of 8K (8192×4352).")


def check_length(name: str, frames: int) -> None:
    if frames > MAX_FRAMES:
        raise MediaError(name, f"it has more than {MAX_FRAMES:,} frames, which is the limit.")


def format_rate(fps: Fraction) -> str:
    return f"{round(float(fps), 3):g}"
