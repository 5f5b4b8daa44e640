"""How well each of a clip's frames fits each source frame near it, and the cheapest way through those fits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metrics.kernels import kernel
from metrics.media.pairing.evidence import Floats, Places, Signatures

BEFORE, AFTER = -1, -2
UNIT = 1 / 40
"""A cost is the logarithm of a squared error over the least in its row, in these units. It suits any quality."""
FLOOR = 1e-4
_BLOCK, _WHOLE, _MOST_SEARCHES = 256, 1500, 20
_RANGES = ((1.0, 0.0), (219 / 255, 16.0), (255 / 219, -16 * 255 / 219))
# What each departure from a steady pace must earn: a jump or a freeze, each further frame of a freeze, a start that is
# not the source's, an end that is not the source's, and each frame beyond the source's ends.
_JUMP, _STAY, _START, _END, _OUTSIDE = 2.0, 0.02, 0.8, 0.6, 0.1
_PHASE = 0.8


def _centred(frames: Floats) -> tuple[Floats, Floats, Floats]:
    means = frames.mean(axis=1)
    frames = frames - means[:, None]
    return frames, means, np.einsum("ij,ij->i", frames, frames) / frames.shape[1]


def _errors(clip: Floats, source: Floats) -> tuple[Floats, Floats]:
    """[clip frame, source frame], with any change of levels undone. Also each clip frame's best correlation."""
    (clip, clip_mean, clip_power), (source, source_mean, source_power) = _centred(clip), _centred(source)
    products = clip @ source.T / clip.shape[1]
    likeness = products / np.sqrt(np.outer(clip_power, source_power) + 1e-6)
    best, (gain, lift) = likeness.argmax(axis=1), _RANGES[0]
    if (sure := (likeness.max(axis=1) > 0.9) & (clip_power > 4)).any():
        gain = float(np.median(np.sqrt(source_power[best] / np.maximum(clip_power, 1e-6))[sure]))
        gain = next((each for each, _ in _RANGES if abs(gain / each - 1) < 0.04), gain)
        lift = float(np.median((source_mean[best] - gain * clip_mean)[sure]))
        lift = 0.0 if gain == 1 and abs(lift) < 1.5 else lift
    errors = source_power + gain**2 * clip_power[:, None] - 2 * gain * products
    return np.maximum(errors, 0) + (source_mean - (gain * clip_mean + lift)[:, None]) ** 2, likeness.max(axis=1)


def is_in_step(source: Signatures, clip: Signatures) -> bool:
    """The usual case, shown without a search: every frame fits its own partner better than that one's neighbours."""
    if len(source) != len(clip):
        return False
    for start in range(0, len(clip), 32):
        low = max(0, start - 2)
        errors, likeness = _errors(clip.read(start, start + 32), source.read(low, start + 34))
        if np.any(errors.argmin(axis=1) != np.arange(len(errors)) + start - low) or likeness.min() < 0.9:
            return False
    return True


@dataclass(frozen=True, eq=False)
class Costs:
    """`table[j, k]` is for clip frame j and source frame `lows[j]` + k."""

    table: NDArray[np.uint8]
    lows: Places
    count: int

    def along(self, path: Places) -> Floats:
        """NaN beyond the source's ends."""
        column = path - self.lows
        is_near = (column >= 0) & (column < self.table.shape[1])
        found = np.where(is_near, self.table[np.arange(len(path)), np.where(is_near, column, 0)], 255) * UNIT
        return np.where((path < 0) | (path >= self.count), np.nan, found)

    def cheapest(self, pace: Places, tolerance: float) -> tuple[float, Places]:
        """Each clip frame's source frame, or BEFORE or AFTER. `pace` is where they would be with no fault."""
        return _viterbi(self.table, self.lows, np.diff(pace, prepend=pace[0]), int(pace[0]), self.count, tolerance)


def _search(frames: Floats, source: Signatures, ratio: float) -> int:
    """Where in the whole source a run of the clip's frames begins."""
    probes = np.arange(0, len(frames), 32)
    parts = (source.read(start, start + _WHOLE) for start in range(0, len(source), _WHOLE))
    errors = np.hstack([_errors(frames[probes], each)[0] for each in parts])
    return int(np.median(errors.argmin(axis=1) - probes * ratio))


def measure_costs(source: Signatures, clip: Signatures, ratio: float) -> Costs:
    """Of a long source, each stretch of the clip meets only the part where the stretch before it left off."""
    count, stretch = len(source), round(_BLOCK * max(1.0, ratio))
    width = count if count <= _WHOLE else min(count, stretch + 2 * _BLOCK)
    table, lows = np.empty((len(clip), width), np.uint8), np.zeros(len(clip), np.intp)
    expected, searches = 0, 0
    for start in range(0, len(clip), _BLOCK):
        frames, tries = clip.read(start, start + _BLOCK), []
        for is_searched in (False, True):
            low = int(np.clip((_search(frames, source, ratio) if is_searched else expected) - _BLOCK, 0, count - width))
            errors, likeness = _errors(frames, source.read(low, low + width))
            # The search must be clearly better, or a source that repeats itself would lead the clip astray.
            tries.append((float(np.median(errors.min(axis=1)) + FLOOR) * (2 if is_searched else 1), low, errors))
            if width == count or searches == _MOST_SEARCHES or (start and np.median(likeness) > 0.98):
                break
            searches += not is_searched
        _, low, errors = min(tries, key=lambda each: each[0])
        relative = (errors + FLOOR) / (errors.min(axis=1, keepdims=True) + FLOOR)
        table[start : start + _BLOCK], lows[start : start + _BLOCK] = (
            np.minimum(np.log(relative) / UNIT + 0.5, 240),
            low,
        )
        straight = np.arange(len(frames)) * ratio
        nearest = np.argmin(
            np.log(relative) + 1e-4 * np.abs(low + np.arange(width) - expected - straight[:, None]), axis=1
        )
        expected = low + int(np.median((nearest - straight)[-64:]) + len(frames) * ratio)
    return Costs(table, lows, count)


@kernel()
def _viterbi(
    table: NDArray[np.uint8], lows: Places, steps: Places, first: int, count: int, tolerance: float
) -> tuple[float, Places]:
    """A state is a source frame that is either running or frozen. A cost under `tolerance` counts as none."""
    frames, width = table.shape
    # A change of rate takes steps of two sizes, and a converter may take either a frame early.
    fewest, most = (steps[1:].min(), steps[1:].max()) if frames > 1 else (0, 0)
    most = most if most == fewest + 1 else fewest
    came_from, was_frozen = np.empty((frames, width), np.int16), np.zeros((frames, width), np.uint8)
    running, frozen = np.full(width, np.inf), np.full(width, np.inf)
    after, left_at, left_from = np.inf, -1, -1
    for j in range(frames):
        moved = lows[j] - lows[j - 1] if j else 0
        either = np.minimum(running, frozen)
        for k in range(width):
            was_frozen[j, k] = (frozen[k] < running[k]) | (frozen[k] + _STAY < running[k] + _JUMP) << 1
        for k in range(max(0, count - steps[j] - (lows[j] - moved)), width):
            if either[k] < after:
                after, left_at, left_from = either[k], j, k
        after += _OUTSIDE
        now_running, now_frozen = np.empty(width), np.full(width, np.inf)
        least, least_at, seen = np.inf, 0, 0
        for k in range(width):
            same = k + moved
            while seen < min(same, width):
                if either[seen] < least:
                    least, least_at = either[seen], seen
                seen += 1
            best, origin = least + _JUMP, least_at
            if 0 <= same - steps[j] < width and either[same - steps[j]] <= best:
                best, origin = either[same - steps[j]], same - steps[j]
            other = same - (fewest + most - steps[j])
            if most > fewest and 0 <= other < width and either[other] + _PHASE < best:
                best, origin = either[other] + _PHASE, other
            entering = (0.0 if lows[j] + k == first else _START) if j == 0 else j * _OUTSIDE + _START
            if (j == 0 or lows[j] + k < steps[j]) and entering < best:
                best, origin = entering, -1
            cost = max(0.0, table[j, k] * UNIT - tolerance)
            now_running[k], came_from[j, k] = best + cost, origin
            if 0 <= same < width:
                now_frozen[k] = min(frozen[same] + _STAY, running[same] + _JUMP) + cost
        running, frozen = now_running, now_frozen
    ends = np.minimum(running, frozen) + _END * (lows[-1] + np.arange(width) < count - max(1, steps[-8:].max()))
    path, k, j = np.full(frames, BEFORE, np.intp), int(ends.argmin()), frames - 1
    total, is_frozen = ends[k], frozen[k] < running[k]
    if after + _END < total:
        path[left_at:], total, k, j = AFTER, after + _END, left_from, left_at - 1
        is_frozen = bool(was_frozen[left_at, k] & 1)
    while j >= 0 and k >= 0:
        path[j] = lows[j] + k
        k, bit = (k + lows[j] - lows[j - 1], 2) if is_frozen else (int(came_from[j, k]), 1)
        is_frozen, j = k >= 0 and bool(was_frozen[j, k] & bit), j - 1
    return total, path
