"""What the user has said about which frames are scored, and how. With nothing said, all are, at the source's size."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from metrics.media.convert import SCALERS
from metrics.media.files import MAX_PIXELS, MAX_SIDE
from metrics.pooling import POOLINGS

_LEAST_SIDE = 16


@dataclass(frozen=True)
class Scoring:
    """Each field is a flag of `vqweb measure`, and docs/scoring.md describes it. Raises ValueError for a bad one.

    `frames` is a start and a stop in the source's frames, as in a slice. Either may be None.
    """

    every: int | None = None
    frames: tuple[int | None, int | None] | None = None
    decimate: bool = False
    scaler: str | None = None
    score_size: tuple[int, int] | None = None
    no_film_grain: bool = False
    pool: str | None = None

    def __post_init__(self) -> None:
        if self.every is not None:
            object.__setattr__(self, "every", _checked_every(self.every))
        if self.frames is not None:
            object.__setattr__(self, "frames", checked_frames(self.frames))
        if self.score_size is not None:
            object.__setattr__(self, "score_size", checked_size(self.score_size))
        for name, chosen, known in (("scaler", self.scaler, SCALERS), ("pool", self.pool, POOLINGS)):
            if chosen is not None and chosen not in known:
                raise ValueError(f"{name} must be one of {', '.join(known)}, not {chosen!r}")

    @property
    def choices(self) -> dict[str, Any]:
        """Those that were given, as they are typed."""
        typed = vars(self).copy()
        if self.frames:
            typed["frames"] = ":".join("" if each is None else str(each) for each in self.frames)
        if self.score_size:
            typed["score_size"] = "{}x{}".format(*self.score_size)
        return {name: value for name, value in typed.items() if value}

    @property
    def scales_otherwise(self) -> bool:
        return bool(self.scaler or self.score_size)


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least


def _is_a_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _checked_every(every: int) -> int:
    if not _is_whole(every, least=1):
        raise ValueError(f"every must be a whole number from 1, not {every!r}")
    return int(every)


def checked_frames(frames: tuple[int | None, int | None]) -> tuple[int | None, int | None]:
    if not _is_a_pair(frames) or not all(each is None or _is_whole(each, least=0) for each in frames):
        raise ValueError(f"frames must be a start and a stop, each a whole number from 0 or None, not {frames!r}")
    start, stop = (None if each is None else int(each) for each in frames)
    if stop is not None and stop <= (start or 0):
        raise ValueError(f"frames {start or 0}:{stop} holds no frame, since the second number is the first left out")
    return start, stop


def checked_size(size: tuple[int, int]) -> tuple[int, int]:
    if not _is_a_pair(size) or not all(_is_whole(side, least=_LEAST_SIDE) for side in size):
        raise ValueError(f"the size to score at must be a width and a height of {_LEAST_SIDE} or more, not {size!r}")
    width, height = map(int, size)
    if max(size) > MAX_SIDE or width * height > MAX_PIXELS:
        raise ValueError(f"{width}×{height} is past the limit of 8K (8192×4352)")
    return width, height
