"""What a metric implements: a meter that is shown pairs of frames and then gives its result."""

from __future__ import annotations

import threading
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, TypeVar

import numpy as np

from metrics.marker.key import Key
from metrics.media.picture import Layout, Picture

T = TypeVar("T")
Values = Mapping[str, float | None]
"""One frame's figures. "value" is the metric itself; other keys are extra series. None means not defined."""
Series = Mapping[str, list[float | None]]


class Unmeasurable(Exception):
    """This metric has no value for this clip. The message says why; the other metrics go on."""


@dataclass(frozen=True)
class Settings:
    """What a metric's value depends on, besides the pictures. `known_marked`: the clip came from the marked master.

    `transfer` is PQ or HLG where the user says so, whatever the tags do.
    """

    pixels_per_degree: float = 60.0
    mos_curve: Literal["fitted", "published"] = "fitted"
    rr_kbps: float | None = None
    marker_key: Key | None = None
    known_marked: bool = False
    clip_codec: str = ""
    picture_types: str = ""
    transfer: str = ""


@dataclass(frozen=True)
class Setup:
    """What a meter knows before the first frame. `transfer` is the source's tag: PQ or HLG, for HDR.

    `primaries` is its tag too, or "" for none. Unless `matrix_tagged`, the layout's matrix is only the usual one.
    `scored` holds the `FramePair.index` of each frame that is to be scored, if that is not all of them.
    """

    size: tuple[int, int]
    layout: Layout
    settings: Settings
    threads: int
    fps: Fraction | None = None
    common: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    transfer: str = ""
    primaries: str = ""
    matrix_tagged: bool = True
    scored: range | None = None


@dataclass(frozen=True, eq=False)
class FramePair:
    """A source frame and the clip's, at one size and in one layout.

    `own_clip` is the same part of the clip's frame at the size, depth and range that it was coded in.
    """

    index: int
    reference: Picture
    clip: Picture
    _shared: dict[Any, Any] = field(default_factory=dict)
    _of_source: dict[Any, Any] = field(default_factory=dict)
    own_clip: Picture | None = None

    @property
    def bits(self) -> int:
        return self.reference.layout.bits

    def shared(self, compute: Callable[..., T], *arguments: Any) -> T:
        """`compute(pair, *arguments)`, worked out once however many metrics ask for it."""
        key = compute, arguments
        if key not in self._shared:
            self._shared[key] = compute(self, *arguments)
        return self._shared[key]

    def from_source(self, compute: Callable[[Picture], T]) -> T:
        """`compute(reference)`, worked out once however many clips are measured against that frame."""
        with self._of_source.setdefault((compute, "lock"), threading.Lock()):
            if compute not in self._of_source:
                self._of_source[compute] = compute(self.reference)
        return self._of_source[compute]


@dataclass(frozen=True)
class Result:
    """A clip's measurement. `score` is None only with a `note` that says why. `details` holds further figures."""

    score: float | None
    series: Series = field(default_factory=dict)
    note: str = ""
    details: Mapping[str, float | None] = field(default_factory=dict)


def mean_of_frames(series: Series) -> Result:
    return Result(float(np.mean(np.array(series["value"], float))), series)


@dataclass(frozen=True)
class Meter:
    """`frame` runs on any thread and in any order, unless `in_order` is set. `pool` runs once, at the end.

    If the result is not wanted after all, `discard` runs in its place.

    Where only some frames are scored, `also_sees` names others that it must be shown, such as their neighbours. What
    `frame` returns for those is dropped.
    """

    frame: Callable[[FramePair], Values]
    pool: Callable[[Series], Result] = mean_of_frames
    in_order: bool = False
    discard: Callable[[], None] | None = None
    also_sees: Container[int] = ()
