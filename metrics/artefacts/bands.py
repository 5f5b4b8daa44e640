"""Where a clip has a staircase of flat bands and its source has a smooth slope. Values are in 8-bit levels."""

from __future__ import annotations

import numpy as np

from metrics.kernels import kernel
from metrics.media.picture import Plane

_SPACING = 8
"""Every eighth row and column is read."""
_NARROW, _WIDE = 3, 24
"""A flat run is a band if it is wider than the first, in pixels. A step of one level counts fully from the second."""
_RAGGED = 16
"""How many pixels of a contour may lie between two bands."""
_REACH = 64
"""How far into a band its contour is counted."""
_SIDE = 3
"""The source's own step at a contour is read over that many pixels on each side."""
_GRAIN, _ROUGH = 4, 8.0
"""A source whose means over 4 pixels change by 8 (RMS) has texture or an edge. To flatten those is blur."""
_PLAIN_CONTRAST = 1 / 128
"""A step that is less than this share of its band's level counts less, so that it shows sooner in the dark."""
_BLOCK = 8


@kernel()
def _contours(line: Plane, into: Plane) -> Plane:
    """A row for each: where the band before it starts and ends, and where the band after it does."""
    count = start = last_start = last_end = 0
    for end in range(1, line.size + 1):
        if end < line.size and line[end] == line[start]:
            continue
        if end - start > _NARROW:
            if last_end and start - last_end <= _RAGGED and line[start] != line[last_start]:
                into[count, 0], into[count, 1] = max(last_start, last_end - _REACH), last_end
                into[count, 2], into[count, 3] = start, min(end, start + _REACH)
                count += 1
            last_start, last_end = start, end
        start = end
    return into[:count]


@kernel()
def _weighted(line: Plane, height: float, start: int, left: int, right: int, end: int) -> tuple[float, float]:
    """A contour's first level and its rest, by how plainly they show. A tall step shows between narrower bands."""
    width = (min(left - start, end - right) - _NARROW) / (_WIDE - _NARROW)
    contrast = abs(line[right] - line[start]) / max(line[right], line[start])
    shown = min(1.0, contrast / _PLAIN_CONTRAST) ** 2
    return shown * min(1.0, width) * min(height, 1.0), shown * min(1.0, width * np.sqrt(height)) * max(height - 1, 0.0)


@kernel(fastmath=True)
def _smoothness(line: Plane, start: int, end: int) -> float:
    """From 0 to 1. Grain is averaged out, as a grainy sky bands like a clean one."""
    squares, count = 0.0, 0
    for x in range(start, end - 2 * _GRAIN + 1, _GRAIN):
        change = 0.0
        for each in range(x, x + _GRAIN):
            change += (line[each + _GRAIN] - line[each]) / _GRAIN
        squares, count = squares + change**2, count + 1
    return min(1.0, max(0.0, 2 * (1 - np.sqrt(squares / count) / _ROUGH)))


@kernel()
def _sharpest(line: Plane, left: int, right: int) -> float:
    """The greatest change within three pixels. A soft slope between two bands is no contour."""
    greatest = 0.0
    for x in range(left - 2, right):
        greatest = max(greatest, abs(line[x + 3] - line[x]))
    return greatest


@kernel(fastmath=True)
def _false_height(source: Plane, clip: Plane, start: int, left: int, right: int, end: int) -> float:
    """How much of a step stands for a smooth slope of the source. Blocks that go up and down at random do not."""
    direction = np.sign(clip[right] - clip[start])
    step = min(abs(clip[right] - clip[start]), _sharpest(clip, left, right))
    slope = direction * (source[right:end].mean() - source[start:left].mean())
    own_step = direction * (source[right : right + _SIDE].mean() - source[left - _SIDE : left].mean())
    return _smoothness(source, start, end) * max(0.0, min(step, 2 * slope) - max(own_step, 0.0))


@kernel(fastmath=True)
def _along_rows(sources: Plane, clips: Plane) -> tuple[Plane, Plane, Plane]:
    """Each band's steps up to one level, less its source's own; their rest; and that rest by its place in a block."""
    low, high = np.zeros(clips.shape, np.float32), np.zeros(clips.shape, np.float32)
    phases, room = np.zeros(_BLOCK), np.empty((clips.shape[1], 4), np.int64)
    for y in range(len(clips)):
        source, clip = sources[y], clips[y]
        for start, left, right, end in _contours(clip, room):
            height = _false_height(source, clip, start, left, right, end)
            first, rest = _weighted(clip, height, start, left, right, end)
            low[y, start:end] += first
            high[y, start:end] += rest
            phases[left % _BLOCK] += rest
        for start, left, right, end in _contours(source, room):
            first, rest = _weighted(source, abs(source[right] - source[start]), start, left, right, end)
            low[y, start:end] -= first + rest
    return low, high, phases


def _across(source: Plane, clip: Plane, unit: float) -> Plane:
    """A tall step on the grid of blocks shows their corners. Beyond its first level it is blocking."""
    lines = np.s_[_SPACING // 2 :: _SPACING]
    low, high, phases = _along_rows(*(np.multiply(each[lines], unit, dtype="f4", order="C") for each in (source, clip)))
    on_grid = (phases.max() - phases.mean()) / (phases.sum() - phases.mean()) if phases.any() else 0
    return np.maximum(low[:, lines] + (1 - on_grid) * high[:, lines], 0)


def false_steps(source: Plane, clip: Plane, bits: int) -> Plane:
    """At every eighth pixel each way, the sum of the false steps on the two sides of the band that it lies in."""
    unit = 2.0 ** (8 - bits)
    return np.maximum(_across(source, clip, unit), _across(source.T, clip.T, unit).T)
