"""A pairing as it is stored, and the pictures that it gives."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.pairing.conform import Window, conformed, cut
from metrics.media.pairing.scans import rate_factor, rescanned
from metrics.media.picture import Layout, Picture
from metrics.media.read import read_frame, read_pictures
from metrics.media.reading.video import Damage

VERSION = 3
"""Raise it with any change to how files are read or paired that can move a measurement."""


class DifferentFraming(MediaError):
    """The clip shows another part of the picture than its source. Its owner may override this."""

    has_common_area = False


@dataclass(frozen=True)
class Alignment:
    """How a clip is brought onto its source.

    Time: `frames` of the source are compared, from frame `offset` if that is positive, and `partners` gives the clip's
    frame on screen for each. Unless `map` holds those, they follow from `offset` and from `step`, the clip's frames to
    each of the source's. Frames are counted once `reference_scan` and `clip_scan` have undone interlace or pulldown.
    `losses` (source frames that never show) and `freezes` (source frames that stay) are each (frame, count).

    Place: the `clip_window` is scaled onto the `reference_window`. None is the whole picture.

    Colour: `clip_layout` and `meant_layout` are what the clip's and the source's values are taken to mean, which may
    differ from their tags. Both pictures are compared in `layout`.

    `confidence` is the share of the clip's frames that no other source frame fits clearly better, and None if the
    pictures were not asked. With any `doubts`, the pairing may be wrong. They are among the `notes` too.

    `corrections` names each departure from the time stamps and tags: time, place, scan, range or matrix. With any,
    `psnr` is what this pairing gives, and `psnr_as_stored` what the plain one does.

    A clip with no source `is_alone`: it stands in for its own, and so is shown as a reference would be.
    """

    layout: Layout
    clip_layout: Layout
    frames: int
    offset: int = 0
    step: Fraction = Fraction(1)
    notes: tuple[str, ...] = ()
    map: str = ""
    losses: tuple[tuple[int, int], ...] = ()
    freezes: tuple[tuple[int, int], ...] = ()
    reference_scan: str = ""
    clip_scan: str = ""
    reference_window: Window | None = None
    clip_window: Window | None = None
    meant_layout: Layout | None = None
    confidence: float | None = None
    doubts: tuple[str, ...] = ()
    version: int = VERSION
    corrections: tuple[str, ...] = ()
    psnr: float | None = None
    psnr_as_stored: float | None = None
    is_alone: bool = False

    @cached_property
    def partners(self) -> NDArray[np.intp]:
        if self.map:
            return np.frombuffer(zlib.decompress(base64.b64decode(self.map)), "<i4").cumsum(dtype=np.intp)
        return (np.arange(self.frames) + max(-self.offset, 0)) * self.step.numerator // self.step.denominator

    def with_partners(self, start: int, partners: NDArray[np.intp]) -> Alignment:
        """`start` is the source frame of the first."""
        plain = replace(self, frames=len(partners), offset=start or -int(partners[0] / self.step), map="")
        if np.array_equal(plain.partners, partners):
            return plain
        steps = np.diff(partners, prepend=0).astype("<i4")
        return replace(plain, map=base64.b64encode(zlib.compress(steps.tobytes())).decode())

    def pairs_like(self, other: Alignment) -> bool:
        """Whether the two give the same pictures, whatever they say and whichever release made them."""
        return self._pictures() == other._pictures()

    def _pictures(self) -> tuple[Any, ...]:
        frames = max(self.offset, 0), self.partners.tobytes(), self.reference_scan, self.clip_scan
        meant = self.meant_layout or self.layout
        return frames, self.reference_window, self.clip_window, self.layout, self.clip_layout, meant

    def to_json(self) -> dict[str, Any]:
        data = asdict(self) | {"step": str(self.step)}
        if not self.is_alone:
            del data["is_alone"]
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Alignment:
        def read(key: str, value: Any) -> Any:
            if isinstance(value, list | tuple):
                return tuple(read(key, each) for each in value)
            return Layout(**value) if isinstance(value, dict) else Fraction(value) if key == "step" else value

        return cls(**{"version": 1} | {key: read(key, value) for key, value in data.items()})


@dataclass(frozen=True)
class Pairing:
    """A source and a clip, probed and aligned. They are compared at `score_size`, or else at the source's size."""

    reference: MediaFile
    reference_info: MediaInfo
    clip: MediaFile
    alignment: Alignment
    score_size: tuple[int, int] | None = None
    scaler: str = "bicubic"

    @property
    def size(self) -> tuple[int, int]:
        """Of the pictures that are compared."""
        window = self.alignment.reference_window
        return self.score_size or (window[2:] if window else self.reference_info.size)

    @property
    def fps(self) -> Fraction | None:
        fps = self.reference_info.fps
        return fps and fps * rate_factor(self.alignment.reference_scan)

    @property
    def is_only_scaled(self) -> bool:
        return not self.alignment.clip_window and not self.alignment.clip_scan

    def all_references(self, threads: int, damage: Damage | None) -> Generator[Picture]:
        with closing(read_pictures(self.reference, threads, damage)) as pictures:
            yield from rescanned(pictures, self.alignment.reference_scan)

    def all_clips(self, threads: int, damage: Damage | None) -> Generator[Picture]:
        """Each at its own size where it is only to be scaled, so that a stream that changes size is scaled once."""
        with closing(read_pictures(self.clip, threads, damage, own_sizes=self.is_only_scaled)) as pictures:
            yield from rescanned(pictures, self.alignment.clip_scan)

    def reference_pictures(self, threads: int = 1, damage: Damage | None = None) -> Generator[Picture]:
        """The source as decoded, from the first frame that has a partner."""
        with closing(self.all_references(threads, damage)) as pictures:
            yield from islice(pictures, max(self.alignment.offset, 0), None)

    def clip_pictures(self, threads: int = 1, damage: Damage | None = None) -> Generator[Picture]:
        """The clip as decoded, one picture for each of `reference_pictures`."""
        with closing(self.all_clips(threads, damage)) as pictures:
            yield from picked(pictures, self.alignment.partners)

    def reference_frame(self, index: int) -> Picture:
        if self.alignment.reference_scan:
            return self.conform_reference(_nth(self.reference_pictures(0), index))
        own = index + max(self.alignment.offset, 0)
        return self.conform_reference(read_frame(self.reference, self.reference_info, own))

    def clip_frame(self, index: int, clip_info: MediaInfo) -> Picture:
        if self.alignment.clip_scan or clip_info.notes:
            return self.conform_clip(_nth(self.clip_pictures(0), index))
        return self.conform_clip(read_frame(self.clip, clip_info, int(self.alignment.partners[index])))

    def conform_reference(self, picture: Picture) -> Picture:
        picture = cut(picture, self.alignment.reference_window)
        return convert(picture, self.alignment.layout, self.score_size, self.scaler)

    def conform_clip(self, picture: Picture) -> Picture:
        alignment = self.alignment
        picture, meant = cut(picture, alignment.clip_window), alignment.clip_layout
        if alignment.clip_window:
            meant = replace(meant, shift_x=picture.layout.shift_x, shift_y=picture.layout.shift_y)
        picture = conformed(picture, meant, alignment.meant_layout or alignment.layout, self.size, self.scaler)
        return Picture(picture.planes, alignment.layout)


def _nth(pictures: Generator[Picture], index: int) -> Picture:
    with closing(pictures):
        return next(islice(pictures, index, None))


def picked(pictures: Iterator[Picture], places: Iterable[int]) -> Iterator[Picture]:
    """The places never fall. Nothing is read beyond the last."""
    at, picture = -1, None
    for place in places:
        while at < place:
            at, picture = at + 1, next(pictures, None)
        if picture is None:
            return
        yield picture
