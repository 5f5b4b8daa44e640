"""What two files' values mean: as their tags say, unless the pictures clearly show another range or matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from metrics.media.convert import convert
from metrics.media.files import MediaInfo
from metrics.media.pairing.conform import conformed, cut
from metrics.media.pairing.evidence import Floats, Sample, area_means, coarser
from metrics.media.pairing.geometry import View
from metrics.media.pairing.trial import decibels_gained
from metrics.media.pairing.wishes import Wishes
from metrics.media.picture import Layout, Picture
from metrics.psnr import mse

_NAMES = {"bt601": "BT.601", "bt709": "BT.709", "bt2020": "BT.2020"}
_FLOOR, _BETTER = 0.15, 0.87
_MOST_LEFT = 2.0
"""A range or matrix is an exact change. It may leave this many times the error that any change of colour would."""
_CLEAR = 0.2
"""The gain at full size, in dB. It can be small because the change must be exact, which no slip in time is."""


@dataclass(frozen=True)
class Meaning:
    """The layouts that the clip's values, and the source's, are really in."""

    clip: Layout
    source: Layout


@dataclass(frozen=True)
class Colour:
    """`other` fits better than the `meaning` that was kept, but not clearly.

    `error` is the mean squared one that is left between the reduced pictures, in 8-bit values.
    """

    meaning: Meaning
    error: float
    other: Meaning | None = None


def _whole(layout: Layout) -> Layout:
    return replace(layout, shift_x=0, shift_y=0)


def _reduced(pictures: Sequence[Picture]) -> Picture:
    """One above the other. Coding noise averages out at this size, and a change of colour does not."""
    layout = pictures[0].layout
    planes = (
        coarser(np.vstack([area_means(plane) for plane in each]))
        for each in zip(*(each.planes for each in pictures), strict=True)
    )
    return Picture(tuple(np.rint(each).astype(layout.dtype) for each in planes), _whole(layout))


def _residual(source: Picture, clip: Picture, meaning: Meaning) -> Floats:
    found = conformed(clip, _whole(meaning.clip), _whole(meaning.source))
    wanted = convert(source, replace(source.layout, bits=found.layout.bits))
    return (np.array(found.planes, float) - wanted.planes) / 2 ** (found.layout.bits - 8)


def _meanings(source: Layout, clip: Layout) -> Iterator[Meaning]:
    """The plainest first: for YUV, that the values mean the same."""
    if "rgb" in (source.model, clip.model):
        other = clip if source.model == "rgb" else source
        matrices = dict.fromkeys([other.matrix, *_NAMES] if other.model == "yuv" else [other.matrix])
        ranges = (other.full_range, not other.full_range) if other.model != "rgb" else (True,)
        for is_full, matrix in product(ranges, matrices):
            meant = replace(other, full_range=is_full, matrix=matrix)
            yield Meaning(meant, source) if source.model == "rgb" else Meaning(clip, meant)
        return
    pairs = [(source.matrix, source.matrix)]
    if source.model == clip.model == "yuv":
        pairs += [(clip.matrix, source.matrix), ("bt601", "bt709"), ("bt709", "bt601")]
    for ranges, matrices in product([(source.full_range,) * 2, (True, False), (False, True)], dict.fromkeys(pairs)):
        yield Meaning(
            *(
                replace(each, full_range=is_full, matrix=matrix)
                for each, is_full, matrix in zip((clip, source), ranges, matrices, strict=True)
            )
        )


def untouched(source: MediaInfo, clip: MediaInfo) -> Meaning:
    return next(_meanings(replace(source.layout, bits=max(source.layout.bits, clip.layout.bits)), clip.layout))


def by_tags(source: MediaInfo, clip: MediaInfo) -> Meaning:
    """The plain meaning. Video with no tag is in limited range, and has its partner's matrix."""
    same = untouched(source, clip)
    if "rgb" in (source.layout.model, clip.layout.model):
        return same
    meant = same.clip
    if all(each.range_tagged or not each.layout.full_range for each in (source, clip)):
        meant = replace(meant, full_range=clip.layout.full_range)
    if source.matrix_tagged and clip.matrix_tagged and source.layout.model == clip.layout.model == "yuv":
        meant = replace(meant, matrix=clip.layout.matrix)
    return replace(same, clip=meant)


def _left_by_any_grading(source: Picture, clip: Picture) -> float:
    """The error that the best linear change of colour leaves."""
    known = np.array([*clip.planes, np.ones_like(clip.planes[0])], float).reshape(len(clip.planes) + 1, -1).T
    wanted = np.array(source.planes, float).reshape(len(source.planes), -1).T / 2 ** (source.layout.bits - 8)
    return float(np.mean((known @ np.linalg.lstsq(known, wanted)[0] - wanted) ** 2))


def _full_size_error(samples: Sequence[Sample], view: View, meaning: Meaning) -> float:
    """Of luma, in 8-bit values."""
    errors = []
    for reference, clip in samples:
        reference, clip = cut(reference, view.reference), cut(clip, view.clip)
        meant = replace(meaning.clip, shift_x=clip.layout.shift_x, shift_y=clip.layout.shift_y)
        found = conformed(clip, meant, meaning.source, reference.size)
        errors.append(mse(convert(reference, replace(reference.layout, bits=found.layout.bits)).luma, found.luma))
    return float(np.mean(errors)) / 4 ** (meaning.source.bits - 8)


def _exact_meaning(residuals: dict[Meaning, Floats], start: Meaning, most_left: float) -> Meaning | None:
    """The plainest that explains the difference. A grading can resemble one, but leaves much of it unexplained."""
    errors = {each: float(np.mean(residual**2)) for each, residual in residuals.items()}
    left_by_brightness = float(residuals[start].var(axis=(1, 2)).mean())
    most = min(most_left, left_by_brightness, _BETTER * errors[start] - _FLOOR)
    exact = [each for each, error in errors.items() if error <= most]
    return min(exact, key=lambda each: (len(differences(each, start)), errors[each]), default=None)


def _looks_full(meaning: Meaning, samples: Sequence[Sample], source: MediaInfo, clip: MediaInfo) -> bool:
    """Whether the file that is taken to be in full range passes the limited, and has no tag that denies it.

    It needs mid-tones too: on black and white alone, more contrast is the very same change.
    """
    side, info = (1, clip) if meaning.clip.full_range else (0, source)
    lumas = np.concatenate([each[side].luma[::3, ::3].ravel() for each in samples]) >> (info.layout.bits - 8)
    is_denied = info.range_tagged and not info.layout.full_range
    beyond, mid_tones = np.mean((lumas < 14) | (lumas > 238)), np.mean((lumas > 60) & (lumas < 190))
    return bool(not is_denied and beyond > 0.002 and mid_tones > 0.4)


def decide(samples: Sequence[Sample], view: View, source: MediaInfo, clip: MediaInfo, wishes: Wishes) -> Colour:
    """Reduced pictures propose a meaning, and whole ones must bear it out."""
    small_source, small_clip = (
        _reduced([cut(each[side], window) for each in samples])
        for side, window in enumerate((view.reference, view.clip))
    )
    start, same = by_tags(source, clip), untouched(source, clip)
    residuals = {
        each: _residual(small_source, small_clip, each) for each in (start, *_meanings(same.source, clip.layout))
    }

    def error(meaning: Meaning, planes: slice = slice(None)) -> float:
        return float(np.sum(residuals[meaning][planes] ** 2)) / residuals[meaning].size

    if wishes.as_stored:
        return Colour(start, error(start))
    start = min(start, same, key=error)  # a tag alone changes no pixel
    most_left = _MOST_LEFT * (_left_by_any_grading(small_source, small_clip) + _FLOOR)
    best = _exact_meaning(residuals, start, most_left)
    if not best:
        return Colour(start, error(start))
    gain = decibels_gained(*(_full_size_error(samples, view, each) for each in (start, best)))
    # A change of range moves the chroma too. Without that sign it may be one of contrast.
    chroma_agrees = error(best, slice(1, None)) < _BETTER * error(start, slice(1, None))
    is_shown = chroma_agrees or "range" not in differences(best, start) or _looks_full(best, samples, source, clip)
    is_clear = gain >= _CLEAR and error(start) > max(most_left, _MOST_LEFT * error(best)) and is_shown
    return Colour(best, error(best)) if is_clear or wishes.as_found else Colour(start, error(start), best)


def differences(first: Meaning, second: Meaning) -> tuple[str, ...]:
    """Whether they differ in "range", and in "matrix"."""
    pairs = (first.clip, second.clip), (first.source, second.source)
    found = {
        "range": any(a.full_range != b.full_range for a, b in pairs),
        "matrix": any(a.matrix != b.matrix for a, b in pairs),
    }
    return tuple(name for name, differs in found.items() if differs)


def as_a_possibility(other: Meaning, kept: Meaning) -> Iterator[str]:
    """Each follows "it may"."""
    names = differences(other, kept)
    if "range" in names:
        yield f"be in {_range(other.clip)} range, with its source in {_range(other.source)}"
    if "matrix" in names:
        yield f"have the {_NAMES[other.clip.matrix]} matrix, with its source in {_NAMES[other.source.matrix]}"


def notes(meaning: Meaning, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
    ours, theirs = meaning.clip, meaning.source
    if "rgb" in (ours.model, theirs.model):
        whose, meant, info = ("clip", ours, clip) if theirs.model == "rgb" else ("source", theirs, source)
        is_changed = (meant.matrix, meant.full_range) != (info.layout.matrix, info.layout.full_range)
        if meant.model == "yuv" and (is_changed or not info.matrix_tagged):
            why = "as the pictures show" if is_changed else "as is usual at its size, since it has no tag"
            yield f"The {whose} was taken to be {_NAMES[meant.matrix]} in {_range(meant)} range, {why}."
        elif is_changed:
            yield f"The {whose} was taken to be in {_range(meant)} range, as the pictures show."
        return
    if ours.full_range != theirs.full_range:
        is_tagged = (ours.full_range, theirs.full_range) == (clip.layout.full_range, source.layout.full_range)
        why = "" if is_tagged else " The pictures show that, though the tags do not."
        yield f"The clip was converted from {_range(ours)} range to its source's {_range(theirs)} range.{why}"
    elif clip.layout.full_range != source.layout.full_range:
        yield "The two files' range tags differ, but their values do not. Nothing was converted."
    tagged = by_tags(source, clip)
    if ours.matrix != theirs.matrix:
        why = "as the pictures show its source to be" if "matrix" in differences(meaning, tagged) else "as the tags say"
        yield f"The clip was converted from the {_NAMES[ours.matrix]} matrix to {_NAMES[theirs.matrix]}, {why}."
    elif tagged.clip.matrix != tagged.source.matrix:
        yield "The two files' matrix tags differ, but their values do not. Nothing was converted."


def _range(layout: Layout) -> str:
    return "full" if layout.full_range else "limited"
