"""What two files' values mean. Tags are often missing or wrong, so the pictures decide wherever they can."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from metrics.media._aligning.evidence import Floats, Sample, area_means, coarser
from metrics.media._aligning.geometry import View
from metrics.media._conform import conformed, cut
from metrics.media.convert import convert
from metrics.media.files import MediaInfo
from metrics.media.picture import Layout, Picture

_NAMES = {"bt601": "BT.601", "bt709": "BT.709", "bt2020": "BT.2020"}
_FLOOR, _CLEAR, _UNCLEAR = 0.15, 0.6, 0.85


@dataclass(frozen=True)
class Meaning:
    """The layouts that the clip's values, and the source's, are really in."""

    clip: Layout
    source: Layout


@dataclass(frozen=True)
class Colour:
    """`error` is the mean squared one that is left between the reduced pictures, in 8-bit values."""

    meaning: Meaning
    error: float
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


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


def assumed(source: MediaInfo, clip: MediaInfo) -> Meaning:
    return next(_meanings(replace(source.layout, bits=max(source.layout.bits, clip.layout.bits)), clip.layout))


def decide(samples: Sequence[Sample], view: View, source: MediaInfo, clip: MediaInfo) -> Colour:
    pictures = [
        _reduced([cut(each[side], window) for each in samples])
        for side, window in enumerate((view.reference, view.clip))
    ]
    plain = assumed(source, clip)
    residuals = {each: _residual(pictures[0], pictures[1], each) for each in _meanings(plain.source, clip.layout)}
    errors = {each: float(np.mean(residual**2)) + _FLOOR for each, residual in residuals.items()}
    chosen, doubts = plain, list[str]()
    if source.range_tagged and clip.range_tagged and "rgb" not in (source.layout.model, clip.layout.model):
        by_tags = replace(plain, clip=replace(plain.clip, full_range=clip.layout.full_range))
        chosen = by_tags if _UNCLEAR * errors[by_tags] < errors[plain] else plain
    # One change must earn its place before a second is added to it.
    for count in (1, 2):
        best = min((each for each in errors if _changes(each, plain) <= count), key=errors.__getitem__)
        share = errors[best] / errors[chosen]
        chosen, doubts = (best, []) if share < _CLEAR else (chosen, [_suspicion(best, chosen)] * (share < _UNCLEAR))
    return Colour(chosen, errors[chosen] - _FLOOR, tuple(_notes(chosen, source, clip)), tuple(doubts))


def _differences(first: Meaning, second: Meaning) -> tuple[bool, bool]:
    """In range, and in matrix."""
    pairs = (first.clip, second.clip), (first.source, second.source)
    return any(a.full_range != b.full_range for a, b in pairs), any(a.matrix != b.matrix for a, b in pairs)


def _changes(first: Meaning, second: Meaning) -> int:
    return sum(_differences(first, second))


def _suspicion(best: Meaning, chosen: Meaning) -> str:
    what = "range of values" if _differences(best, chosen)[0] else "colour matrix"
    return f"it may be in another {what} than its source, but the pictures do not show that clearly"


def _notes(meaning: Meaning, source: MediaInfo, clip: MediaInfo) -> Iterator[str]:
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
        yield "The two files' range tags differ, but their values do not. They were compared as stored."
    if ours.matrix != theirs.matrix:
        yield (
            f"The clip was converted from the {_NAMES[ours.matrix]} matrix to {_NAMES[theirs.matrix]}, as the "
            "pictures show its source to be."
        )


def _range(layout: Layout) -> str:
    return "full" if layout.full_range else "limited"
