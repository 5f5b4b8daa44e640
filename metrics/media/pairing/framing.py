"""Whether a clip is a zoom of its source, or has borders, as small sketches of the two show it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from metrics.media.picture import Picture

Sketch = NDArray[np.float32]
"""A picture's luma, area-averaged to a small size, in 8-bit code values."""

_SKETCH_SIDE = 160


def sketch_size(width: int, height: int) -> tuple[int, int]:
    factor = max(2.0, max(width, height) / _SKETCH_SIDE)
    return max(1, round(width / factor)), max(1, round(height / factor))


def sketch(picture: Picture, size: tuple[int, int]) -> Sketch:
    luma = picture.luma
    image = Image.fromarray(luma if luma.dtype == np.uint8 else luma.astype(np.float32))
    whole_factor = max(1, min(image.width // size[0], image.height // size[1]) // 3)
    box = (0, 0, image.width / whole_factor, image.height / whole_factor)
    small = image.reduce(whole_factor).convert("F").resize(size, Image.Resampling.BILINEAR, box)
    return np.divide(np.asarray(small), 1 << (picture.layout.bits - 8), dtype=np.float32)


def likeness(first: Sketch, second: Sketch) -> float:
    """The correlation of two sets of sketches; 1 where either is too flat to tell."""
    spreads = float(first.std()), float(second.std())
    if min(spreads) < 1:
        return 1.0
    return float(np.mean((first - first.mean()) * (second - second.mean()))) / (spreads[0] * spreads[1])


def framing_difference(reference: Sketch, clip: Sketch, aspect_change: float) -> str | None:
    """How the clip frames the picture differently, if a crop or a border explains it better than plain scaling.

    `aspect_change` is the clip's aspect ratio over the reference's; 1 tries even zooms.
    """
    step = max(1, len(reference) // 3)
    reference, clip = reference[::step], clip[::step]
    if min(reference.shape[1:]) < 16:
        return None
    ratio = min(aspect_change, 1 / aspect_change)
    shares = [share for share in {ratio, 0.75, 0.8, 0.85, 0.9, 0.95} if share < 0.995]
    windows = [(x, y) for share in shares for x, y in ((share, 1.0), (1.0, share), (share, share))]
    best, finding = (1 - likeness(reference, clip)) * 0.5 - 0.002, None
    for window in windows:
        for anchor in (0.5, 0.0, 1.0):
            for whole, part, text in (
                (reference, clip, "it is a crop of the source"),
                (clip, reference, "it has borders that the source lacks"),
            ):
                cut = _window(whole, window, anchor)
                error = 1 - likeness(cut, part)
                if error < min(best, 0.3) and min(cut.std(), part.std()) >= 1:
                    best, finding = error, text
    return finding


def _window(sketches: Sketch, shares: tuple[float, float], anchor: float) -> Sketch:
    height, width = sketches.shape[1:]
    left, top = width * (1 - shares[0]) * anchor, height * (1 - shares[1]) * anchor
    box = (left, top, min(width, left + width * shares[0]), min(height, top + height * shares[1]))
    return np.array([Image.fromarray(each).resize((width, height), Image.Resampling.BICUBIC, box) for each in sketches])
