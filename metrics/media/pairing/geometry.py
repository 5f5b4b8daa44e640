"""Which part of the clip's picture shows which part of its source's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from metrics.media.convert import scale_plane
from metrics.media.pairing.conform import Window
from metrics.media.pairing.evidence import Sample, part
from metrics.media.picture import Picture, Plane

Size = tuple[int, int]
_SLIGHT, _MOST_PADDING = 16, 128
_TILE, _SEARCH_SIDE, _FEWEST_PIXELS = 160, 480, 24
_BETTER, _FAR_BETTER = 0.95, 0.6


@dataclass(frozen=True)
class View:
    """The clip's window is scaled onto the source's. None is the whole picture."""

    reference: Window | None = None
    clip: Window | None = None

    def margins(self, reference: Size, clip: Size) -> list[tuple[int, int, int, int]]:
        """What is left out at the left, top, right and bottom, of the source and of the clip."""
        windows = ((self.reference or (0, 0, *reference), reference), (self.clip or (0, 0, *clip), clip))
        return [(x, y, size[0] - x - width, size[1] - y - height) for (x, y, width, height), size in windows]

    def is_padding(self, reference: Size, clip: Size) -> bool:
        left, top, *others = self.margins(reference, clip)[1]
        is_round = all(side % 8 == 0 or margin <= 1 for side, margin in zip(clip, others, strict=True))
        return (
            self.clip is not None and not self.reference and not left + top and max(others) < _MOST_PADDING and is_round
        )

    def is_slight(self, reference: Size, clip: Size) -> bool:
        return self.is_padding(reference, clip) or np.max(self.margins(reference, clip)) <= _SLIGHT


def _luma(picture: Picture, size: Size) -> Plane:
    return scale_plane((picture.luma >> (picture.layout.bits - 8)).astype(np.uint8, copy=False), size, 8)


def _misfit(first: Plane, second: Plane) -> float:
    """The share of the variance that the two do not have in common."""
    step = max(1, round((first.size / 150_000) ** 0.5)) | 1
    x, y = (each[::step, ::step].astype(float).ravel() for each in (first, second))
    x, y = x - x.mean(), y - y.mean()
    xy, xx, yy = (float(np.einsum("i,i", *each)) for each in ((x, y), (x, x), (y, y)))  # BLAS would start threads
    return 1 - max(0.0, xy) ** 2 / (xx * yy + 1e-9)


class Lumas:
    """Of the samples that have enough detail to show anything."""

    def __init__(self, samples: Sequence[Sample], clip_size: Size) -> None:
        self.size, self.clip_size = samples[0][0].size, clip_size
        pairs = [(_luma(first, self.size), _luma(second, clip_size)) for first, second in samples]
        self.pairs = [pair for pair in pairs if min(float(each[::7, ::7].std()) for each in pair) > 2]
        self._misfits: dict[View, np.ndarray] = {}

    def seen(self, view: View) -> Iterator[tuple[Plane, Plane]]:
        for first, second in self.pairs:
            first = part(first, view.reference)
            yield first, scale_plane(part(second, view.clip), (first.shape[1], first.shape[0]), 8)

    def misfits(self, view: View) -> np.ndarray:
        if view not in self._misfits:
            self._misfits[view] = np.array([_misfit(*pair) for pair in self.seen(view)]) + 1e-6
        return self._misfits[view]

    def misfit(self, view: View) -> float:
        return float(self.misfits(view).mean()) if self.pairs else 0.0

    def slip(self, view: View) -> float:
        """The least error, in any quarter, that a move of one pixel gives, as a share of the error with none."""
        errors, own = np.zeros((4, 5)), np.zeros(4)
        for first, second in self.seen(view):
            tall, wide = (min(_TILE, side // 2 - 2) for side in first.shape)
            centres = product(*((side // 4, 3 * side // 4) for side in first.shape))
            for quarter, (y, x) in enumerate(centres):
                y, x = y - tall // 2, x - wide // 2
                tile = first[y : y + tall, x : x + wide].astype(np.float32)
                own[quarter] += tile.var()
                for move, (down, right) in enumerate(((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))):
                    errors[quarter, move] += (tile - second[y + down :, x + right :][:tall, :wide]).var() + 0.01
        return (
            0.0 if errors[:, 0].sum() > 0.5 * own.sum() + 1 else float((errors[:, 1:].min(axis=1) / errors[:, 0]).min())
        )

    def _placed(self, scaled: Size, x: int, y: int) -> View | None:
        """With the clip at that size, and its corner at that place in the source. The source is cut at even places."""
        spans = []
        for corner, length, whole, own in zip((x, y), scaled, self.size, self.clip_size, strict=True):
            start, end = max(0, corner + corner % 2), min(whole, corner + length)
            if end - start < max(_FEWEST_PIXELS // 2, 0.6 * min(whole, length)):
                return None
            first, last = (round((each - corner) * own / length) for each in (start, end))
            spans.append((start, end - start, first, last - first))
        (left, width, clip_left, clip_width), (top, height, clip_top, clip_height) = spans
        return self._view((left, top, width, height), (clip_left, clip_top, clip_width, clip_height))

    def _view(self, reference: Window, clip: Window) -> View:
        return View(None if reference[2:] == self.size else reference, None if clip[2:] == self.clip_size else clip)

    def _peaks(self, scaled: Size) -> Iterator[tuple[int, int]]:
        """Where the clip lies, by phase correlation on smaller pictures."""
        shrink = max(1, round(max(self.size) / _SEARCH_SIDE))
        sizes = [(max(2, width // shrink), max(2, height // shrink)) for width, height in (self.size, scaled)]
        shape = tuple(int(1.5 * max(each)) // 16 * 16 + 16 for each in zip(*sizes, strict=True))[::-1]
        cross = np.zeros((shape[0], shape[1] // 2 + 1), complex)
        for pair in self.pairs[:3]:
            small = (scale_plane(each, size, 8).astype(np.float32) for each, size in zip(pair, sizes, strict=True))
            first, second = (np.fft.rfft2(np.hypot(*np.gradient(each)).clip(0, 20) - 4, shape) for each in small)
            cross += first * second.conj()
        surface = np.fft.irfft2(cross / (np.abs(cross) + 1e-6) ** 0.8, shape)
        for y, x in zip(*np.unravel_index(np.argpartition(-surface, 2, axis=None)[:2], shape), strict=True):
            yield shrink * int(x - shape[1] * (x > shape[1] // 2)), shrink * int(y - shape[0] * (y > shape[0] // 2))

    def _best_at(self, scaled: Size) -> View | None:
        def misfit(place: tuple[int, int]) -> float:
            return self.misfit(view) if (view := self._placed(scaled, *place)) else np.inf

        centred = (self.size[0] - scaled[0]) // 2, (self.size[1] - scaled[1]) // 2
        place = min([(0, 0), centred, *self._peaks(scaled)], key=misfit)
        for _ in range(12 if misfit(place) < 0.6 else 0):
            x, y = place
            if (place := min([place, (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)], key=misfit)) == (x, y):
                break
        return self._placed(scaled, *place)

    def _lit(self, side: int) -> Window:
        """Within any black borders."""
        brightest = np.max([pair[side] for pair in self.pairs], axis=0)
        columns, rows = (np.flatnonzero(brightest.mean(axis=axis) > brightest[0, 0] % 17 + 4) for axis in (0, 1))
        if min(len(columns), len(rows)) < _FEWEST_PIXELS:
            return (0, 0, *brightest.shape[::-1])
        left, top = (int(each[0]) + (0 if side else int(each[0]) % 2) for each in (columns, rows))
        return left, top, int(columns[-1]) + 1 - left, int(rows[-1]) + 1 - top

    def candidates(self) -> Iterator[View]:
        """The clip unscaled, scaled to the source's width or height or both, or with black borders taken off."""
        (width, height), (clip_width, clip_height) = self.size, self.clip_size
        across, down = width / clip_width, height / clip_height
        scales = [(across, across), (down, down), (across, down)]
        if min(across, down) > 0.5 and max(across, down) < 2.5:
            scales.append((1.0, 1.0))
        for scaled in dict.fromkeys((round(clip_width * x), round(clip_height * y)) for x, y in scales):
            if view := self._best_at(scaled):
                yield view
        for windows in product((self._lit(0), (0, 0, *self.size)), (self._lit(1), (0, 0, *self.clip_size))):
            yield self._view(*windows)


def find_view(lumas: Lumas, current: View, may_shift: bool) -> View:
    """The view that fits best, if it is enough better to be worth a trial."""
    sizes = lumas.size, lumas.clip_size
    if not lumas.pairs or min(*sizes[0], *sizes[1]) < _FEWEST_PIXELS:
        return current
    padded = lumas._placed(lumas.clip_size, 0, 0)
    if padded and padded.is_padding(*sizes) and lumas.misfit(padded) < lumas.misfit(current):
        current = padded
    if lumas.slip(current) >= 1:
        return current
    views = [each for each in lumas.candidates() if may_shift or sizes[0] != sizes[1] or not each.is_slight(*sizes)]
    best = min([current, *views], key=lambda each: lumas.misfit(each) * (1 if each.is_slight(*sizes) else 1.03))
    shares = lumas.misfits(best) / lumas.misfits(current)
    # A frame that trails a pan also looks shifted, but the first never trails, so every sample must agree.
    if best == current or shares.max() >= 1 or lumas.misfit(best) > 0.5:
        return current
    return best if shares.mean() < (_BETTER if best.is_slight(*sizes) else _FAR_BETTER) else current


def view_despite_time(nearby: Sequence[Lumas], current: View) -> View:
    """In a pan, a shift looks like a slip in time. So each view is judged by the source frame that suits it best.

    `nearby` sets the same clip frames against their partners, and then against each frame near those.
    """
    first = nearby[0]
    if not first.pairs or len({len(each.pairs) for each in nearby}) > 1 or min(*first.size) < _FEWEST_PIXELS:
        return current
    shown, own = current.reference or (0, 0, *first.size), current.clip or (0, 0, *first.clip_size)
    width, height = (round(whole * a / b) for whole, a, b in zip(first.clip_size, shown[2:], own[2:], strict=True))
    plain = first._placed((width, height), 0, 0) or current
    views = dict.fromkeys([current, plain, *filter(None, (each._best_at((width, height)) for each in nearby))])
    misfits = {
        view: float(np.log(np.min([each.misfits(view) for each in nearby], axis=0)).mean())
        for view in views
        if view == current or view.is_slight(first.size, first.clip_size)
    }
    return min(misfits, key=lambda view: np.exp(misfits[view]) * (_BETTER if view == plain else 1))
