"""The first release's search for an offset and a change of range."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from metrics.media.pairing.framing import Sketch, framing_difference, likeness, sketch, sketch_size

__all__ = [
    "MAX_OFFSET",
    "Sketch",
    "find_offset",
    "framing_difference",
    "likeness",
    "needs_range_change",
    "sketch",
    "sketch_size",
]

MAX_OFFSET = 30
# (frames read, largest offset tried). The long look is taken only when the short one leaves doubt.
_LOOKS = ((12, 6), (90, MAX_OFFSET))
# Starved encoders repeat blocks, so their output trails the source a little. An offset must beat that.
_CLEARLY_BETTER = 0.75
_NOISE_FLOOR = 0.02
_STILL, _MOST_STILL_FRAMES = 1.0, 3600


def find_offset(reference: Iterator[Sketch], clip: Iterator[Sketch]) -> tuple[int, Sketch, Sketch]:
    """The k for which clip frame i shows reference frame i + k, and the sketches read, paired accordingly."""
    references: list[Sketch] = []
    clips: list[Sketch] = []
    for count, reach in _LOOKS:
        references += islice(reference, count - len(references))
        clips += islice(clip, count - len(clips))
        if reach == MAX_OFFSET:
            _pass_still_opening(references, clips, reference, clip)
        first, second = np.array(references), np.array(clips)
        errors = _errors_by_offset(first, second, reach)
        best = min(errors, key=lambda offset: (errors[offset], abs(offset)))
        others = [error for offset, error in errors.items() if offset]
        if best == 0 and errors[0] < 0.5 * min(others, default=np.inf):
            break
    rivals = [error for offset, error in errors.items() if abs(offset - best) > 2]
    stands_out = errors[best] < _CLEARLY_BETTER * min(errors[0], np.median(rivals) if rivals else np.inf)
    stands_out = stands_out or _moves_better(first, second, best)
    offset = best if stands_out and likeness(*_overlap(first, second, best)) > 0.7 else 0
    return offset, *_overlap(first, second, offset)


def _pass_still_opening(
    references: list[Sketch], clips: list[Sketch], reference: Iterator[Sketch], clip: Iterator[Sketch]
) -> None:
    """A slate or bars cannot show an offset, so both windows slide on until the picture moves."""
    for _ in range(_MOST_STILL_FRAMES // MAX_OFFSET):
        if np.var(references[: 2 * MAX_OFFSET], axis=0).mean() > _STILL:
            return
        more = list(zip(islice(reference, MAX_OFFSET), clip, strict=False))
        if not more:
            return
        references[:] = references[len(more) :] + [pair[0] for pair in more]
        clips[:] = clips[len(more) :] + [pair[1] for pair in more]


def _moves_better(reference: Sketch, clip: Sketch, offset: int) -> bool:
    """Heavy coding drowns an offset in error that stands still. The changes between frames are free of that."""
    start, end = max(-offset, 0), min(len(clip), len(reference) - max(offset, 0))
    if end - start < 4:
        return False
    shifted, plain = (np.diff(reference[start + k : end + k] - clip[start:end], axis=0) for k in (offset, 0))
    return bool(np.mean(shifted**2) + _NOISE_FLOOR < 0.95 * np.mean(plain**2))


def _overlap(reference: Sketch, clip: Sketch, offset: int) -> tuple[Sketch, Sketch]:
    reference, clip = reference[max(offset, 0) :], clip[max(-offset, 0) :]
    count = min(len(reference), len(clip))
    return reference[:count], clip[:count]


def _errors_by_offset(reference: Sketch, clip: Sketch, reach: int) -> dict[int, float]:
    # Matching the contrast first keeps a difference of range from drowning the differences of motion.
    clip = (clip - clip.mean()) * (reference.std() / max(float(clip.std()), 1e-3)) + reference.mean()
    needed = max(2, min(len(reference), len(clip)) // 2)
    errors = {}
    for offset in range(-reach, reach + 1):
        first, second = _overlap(reference, clip, offset)
        if offset == 0 or len(first) >= needed:
            errors[offset] = float(np.mean(np.var(first - second, axis=(1, 2)))) + _NOISE_FLOOR
    return errors


def needs_range_change(reference: Sketch, clip: Sketch, clip_is_full: bool) -> bool | None:
    """Whether the clip's values really lie on the other range. None where the pictures cannot tell."""
    changed = clip * (219 / 255) + 16 if clip_is_full else (clip - 16) * (255 / 219)
    as_stored, as_changed = (float(np.mean((reference - each) ** 2)) + _NOISE_FLOOR for each in (clip, changed))
    if min(as_stored, as_changed) > 0.8 * max(as_stored, as_changed):
        return None
    return as_changed < as_stored
