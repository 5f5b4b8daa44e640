"""What one pass over a pair gathers: a signature of every frame, and a few pairs of frames whole."""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from metrics.kernels import kernel
from metrics.media.pairing.conform import Window
from metrics.media.picture import Layout, Picture, Plane
from metrics.media.reading.video import Damage

Floats = NDArray[np.float64]
Places = NDArray[np.intp]
Sample = tuple[Picture, Picture]
"""A source frame and the clip's, as decoded."""
COLUMNS, ROWS = 64, 36
_SAMPLES, REACH = 5, 3


@kernel()
def _area_means(plane: Plane) -> Plane:
    """Exact to fractions of a pixel, so that one picture at two sizes gives the same."""
    height, width = plane.shape
    means, sums = np.empty((ROWS, COLUMNS), np.float32), np.empty(width, np.uint32)
    for row in range(ROWS):
        top, bottom = row * height / ROWS, (row + 1) * height / ROWS
        first, last = int(top), min(height, math.ceil(bottom)) - 1
        sums[:] = 0
        for y in range(first, last + 1):
            line = plane[y]
            for x in range(width):
                sums[x] += line[x]
        edge = sums - (top - first) * plane[first] - (last + 1 - bottom) * plane[last]
        for column in range(COLUMNS):
            left, right = column * width / COLUMNS, (column + 1) * width / COLUMNS
            start, end = int(left), min(width, math.ceil(right)) - 1
            total = edge[start : end + 1].sum() - (left - start) * edge[start] - (end + 1 - right) * edge[end]
            means[row, column] = total * ROWS * COLUMNS / (height * width)
    return means


def area_means(plane: Plane) -> Plane:
    return _area_means(np.ascontiguousarray(plane).view(plane.dtype))


def coarser(means: Plane) -> Plane:
    """At 16×9, where even the heaviest coding keeps the levels."""
    return means.reshape(-1, 4, COLUMNS // 4, 4).mean(axis=(1, 3))


def part(plane: Plane, window: Window | None) -> Plane:
    return plane[window[1] : window[1] + window[3], window[0] : window[0] + window[2]] if window else plane


class Signatures:
    """Each frame's luma at 64×36, in 8-bit values. They are kept in a file, so that memory does not grow with them."""

    def __init__(self, window: Window | None = None) -> None:
        self._window, self._file, self._count = window, tempfile.TemporaryFile(), 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.trace = Damage()

    def __len__(self) -> int:
        return self._count

    def tapping(self, pictures: Iterable[Picture]) -> Iterator[Picture]:
        for picture in pictures:
            if picture.layout.model == "rgb":
                planes = (area_means(part(plane, self._window)) for plane in picture.planes)
                means = sum(weight * each for weight, each in zip((0.299, 0.587, 0.114), planes, strict=True))
            else:
                means = area_means(part(picture.luma, self._window))
            self._file.write((np.asarray(means, np.float32) / (1 << (picture.layout.bits - 8))).data)
            self._count += 1
            yield picture

    def read(self, start: int, stop: int) -> Floats:
        """[frame, cell]."""
        size = 4 * ROWS * COLUMNS
        self._file.seek(start * size)
        content = self._file.read((min(stop, self._count) - start) * size)
        return np.frombuffer(content, np.float32).reshape(-1, ROWS * COLUMNS).astype(float)

    def at(self, places: Iterable[int]) -> Floats:
        return np.concatenate([self.read(each, each + 1) for each in places])

    def times(self, fps: Fraction) -> Floats:
        """Seconds from the first frame: by the time stamps if every frame has one and they rise, or else by `fps`."""
        times = np.array(self.trace.times)
        if len(times) == len(self) and np.all(np.diff(times) > 0):
            return times - times[0]
        return np.arange(len(self)) / float(fps)


def spread_over(places: Sequence[int] | Places) -> list[int]:
    """The first, which is seldom predicted from another frame, and others in each phase of a pulldown."""
    count = len(places)
    return sorted({int(places[min(count - 1, count * each // _SAMPLES // 5 * 5 + each)]) for each in range(_SAMPLES)})


@dataclass
class Look:
    """`samples` are by source frame, and `partners` has the clip's frame in each.

    `around` has the luma of the source frames near three of them, if it is kept.
    """

    reference: Signatures
    clip: Signatures
    wanted: Sequence[int]
    samples: dict[int, Sample] = field(default_factory=dict)
    partners: dict[int, int] = field(default_factory=dict)
    around: dict[int, Picture] = field(default_factory=dict)

    @property
    def surrounded(self) -> Sequence[int]:
        return self.wanted[::2]

    def keeping_around(self, references: Iterable[Picture]) -> Iterator[Picture]:
        for frame, picture in enumerate(references):
            if any(abs(frame - each) <= REACH for each in self.surrounded):
                self.around[frame] = Picture((picture.luma.copy(),), Layout("gray", picture.layout.bits))
            yield picture

    def note(self, frame: int, reference: Picture, clip: Picture) -> None:
        if frame in self.wanted:
            self.samples[frame] = reference, clip
            self.partners[frame] = len(self.clip) - 1  # the last that was read
