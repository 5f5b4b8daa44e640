"""The one test that every departure from the plain pairing must pass.

Two readings are compared at full size, on the same frames of the clip and the same part of the source. Only the frames
on which they differ count, and leaving frames out earns nothing.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from metrics.kernels import kernel
from metrics.media.pairing.alignment import Alignment, Pairing, picked
from metrics.media.pairing.conform import Window
from metrics.media.pairing.evidence import Floats, Places, part
from metrics.media.pairing.scans import rate_factor
from metrics.media.picture import Plane
from metrics.media.read import Progress
from metrics.psnr import mse, peak_decibels

_FLOOR = 0.25
"""A squared error, in 8-bit levels, below which two fits are as good as each other."""
_HELD_BACK, _EXACT = 8.0, 0.02
"""Denoisers and encoders hold back changes of about three levels, which makes a slow scene seem late or displaced.
No such filter leaves an exact fit."""
_FEW = 5
"""A gain on fewer frames than this counts in proportion."""


def decibels_gained(error: float, other_error: float, floor: float = _FLOOR) -> float:
    return 10 * math.log10((error + floor) / (other_error + floor))


@dataclass(frozen=True, eq=False)
class Errors:
    """How a reading fits. `psnr` is the score that it gives.

    For each of the clip's frames, `shown` has the source frame that it stands for, and `moments` the means of
    s, c, s², c² and s·c, where s is that frame's luma and c its own.
    """

    alignment: Alignment
    psnr: float
    shown: Places
    moments: Floats

    def on(self, frames: Places) -> float:
        """What is left on those frames after one change of brightness and contrast, so that grading misleads no one."""
        source, clip, source_power, clip_power, product = self.moments[frames].mean(axis=0)
        explained = max(0.0, product - source * clip) ** 2 / (source_power - source**2 + 1e-6)
        return max(0.0, float(clip_power - clip**2 - explained))


@kernel()
def _moments(source: Plane, clip: Plane) -> Floats:
    sums = np.zeros(5)
    for y in range(source.shape[0]):
        s = c = ss = cc = sc = np.int64(0)
        for x in range(source.shape[1]):
            first, second = np.int64(source[y, x]), np.int64(clip[y, x])
            s, c, ss, cc, sc = s + first, c + second, ss + first * first, cc + second * second, sc + first * second
        sums += np.array((s, c, ss, cc, sc), np.float64)
    return sums / source.size


def _shown(alignment: Alignment, frames: int) -> Places:
    """A frame that the reading does not use stands for the source frame at its time, or for the first or the last."""
    at = np.arange(frames)
    first_use = np.searchsorted(alignment.partners, at, "left")
    last_before = np.searchsorted(alignment.partners, at, "right") - 1
    return np.maximum(np.minimum(first_use, last_before), 0)


def errors_of(pairing: Pairing, frames: int, window: Window | None, threads: int, progress: Progress | None) -> Errors:
    """One pass. `frames` is how many the clip has, and `window` the part of the source that every reading compares."""
    alignment, bits = pairing.alignment, pairing.alignment.layout.bits
    shown = _shown(alignment, frames)
    pairs = sorted({*enumerate(alignment.partners.tolist()), *zip(shown.tolist(), range(frames), strict=True)})
    moments, scores, window = np.zeros((frames, 5)), [], _within(window, alignment.reference_window)
    with (
        closing(pairing.reference_pictures(threads)) as first,
        closing(pairing.all_clips(threads, None)) as second,
    ):
        references, clips = picked(first, (each[0] for each in pairs)), picked(second, (each[1] for each in pairs))
        for (index, frame), reference, clip in zip(pairs, references, clips, strict=False):
            lumas = pairing.conform_reference(reference).luma, pairing.conform_clip(clip).luma
            if alignment.partners[index] == frame:
                scores.append(peak_decibels(mse(*lumas), bits))
            if shown[frame] == index:
                moments[frame] = _moments(*(np.array(part(each, window)) for each in lumas))
            if progress:
                progress(frame / frames)
    in_levels = moments / 2.0 ** ((bits - 8) * np.array([1, 1, 2, 2, 2]))
    return Errors(alignment, float(np.mean(scores)), shown + max(alignment.offset, 0), in_levels)


def _within(window: Window | None, own: Window | None) -> Window | None:
    """A window of the source, as it lies in the part that a reading compares."""
    if not window or not own:
        return window
    return window[0] - own[0], window[1] - own[1], window[2], window[3]


@dataclass(frozen=True)
class Gain:
    """`only_trails` if the other reading says no more than that the clip is late, which a filter can make it seem."""

    decibels: float
    only_trails: bool


def gain(kept: Errors, other: Errors, explains_lengths: bool) -> Gain:
    """How much better `other` fits on those of the clip's frames that it reads differently."""
    ours, theirs = kept.alignment, other.alignment
    frames = np.unique(theirs.partners)
    per_frame = float(rate_factor(ours.clip_scan) / rate_factor(theirs.clip_scan))
    share_kept = min(1.0, len(frames) * per_frame / len(np.unique(ours.partners)))
    same_frames = np.minimum(np.rint(frames * per_frame).astype(np.intp), len(kept.shown) - 1)
    runs_ahead, is_in_time_alone = False, _pictures(ours) == _pictures(theirs)
    if is_in_time_alone:
        lead = other.shown[frames] - kept.shown[same_frames]
        if not lead.any():
            return Gain(0.0, False)
        frames, same_frames = frames[lead != 0], same_frames[lead != 0]
        runs_ahead = np.sum(lead > 0) > max(2, np.sum(lead < 0))
    error, other_error = kept.on(same_frames), other.on(frames)
    may_be_a_filter = not (runs_ahead or explains_lengths or other_error < _EXACT)
    decibels = decibels_gained(error, other_error, _HELD_BACK if may_be_a_filter else _FLOOR)
    weight = share_kept * (min(1.0, len(frames) / _FEW) if is_in_time_alone else 1.0)
    return Gain(weight * decibels, may_be_a_filter and is_in_time_alone)


def _pictures(alignment: Alignment) -> tuple[object, ...]:
    return alignment.reference_scan, alignment.clip_scan, alignment.reference_window, alignment.clip_window
