"""What the entry checks show: grey squares, Landolt rings and colour plates. Each is drawn with its answer."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

CARD_MM = 85.60  # the width of ISO's ID-1
DIRECTIONS, DIGITS = 8, "23456789"
_DISCS = {0: (7, 14, 24), 255: (240, 246, 250)}  # by their ground
_GAP = math.tan(math.radians(1.5 / 60))  # 20/30 resolves 1.5 minutes of arc
_LEAST_GAP_PIXELS, _NEAREST_MM = 1.5, 600
# Linear sRGB to Smith and Pokorny's cones. A column of its inverse changes what one cone alone receives.
_CONES = np.array([[17.8824, 43.5161, 4.11935], [3.45565, 27.1554, 3.86714], [0.0299566, 0.184309, 1.46709]])
_PLATE_COLOUR, _PLATE_RED, _PLATE_SIDE = np.array([0.36, 0.34, 0.16]), 0.15, 480


def grey_squares(rng: Generator) -> list[tuple[Image.Image, bool]]:
    """Six near black and six near white. Half of each hold a disc."""
    squares = []
    for ground, discs in _DISCS.items():
        for level in rng.permutation([*discs, *[ground] * len(discs)]).tolist():
            image = Image.new("L", (110, 80), ground)
            ImageDraw.Draw(image).ellipse((30, 15, 80, 65), level)
            squares.append((image, level != ground))
    return squares


def ring_distance_mm(pixels_per_mm: float) -> int:
    """An arm's length, or further where the gap would be too few pixels to draw."""
    return 50 * math.ceil(max(_NEAREST_MM, _LEAST_GAP_PIXELS / pixels_per_mm / _GAP) / 50)


def ring(direction: int, pixels_per_mm: float) -> Image.Image:
    """In device pixels. Its stroke and its gap are a fifth of its size. Directions go clockwise from the top."""
    gap, fine = ring_distance_mm(pixels_per_mm) * _GAP * pixels_per_mm, 8
    side = 2 * math.ceil(4 * gap)
    y, x = (np.mgrid[: side * fine, : side * fine] + 0.5) / fine - side / 2
    sine, cosine = (each(2 * math.pi * direction / DIRECTIONS) for each in (math.sin, math.cos))
    is_gap = (x * sine - y * cosine > 0) & (np.abs(x * cosine + y * sine) < gap / 2)
    is_ink = (np.abs(np.hypot(x, y) - 2 * gap) < gap / 2) & ~is_gap
    return Image.fromarray(_encoded(1 - is_ink.reshape(side, fine, side, fine).mean(axis=(1, 3))))


def _encoded(light: np.ndarray) -> np.ndarray:
    light = np.clip(light, 0, 1)
    return np.rint(255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)).astype(
        np.uint8
    )


def figure(digit: str) -> np.ndarray:
    mask = Image.new("L", (_PLATE_SIDE,) * 2)
    ImageDraw.Draw(mask).text(
        (_PLATE_SIDE / 2,) * 2, digit, 255, ImageFont.load_default(400), anchor="mm", stroke_width=12
    )
    return np.asarray(mask) > 127


def plate(digit: str, cone: int, rng: Generator) -> Image.Image:
    """Dots whose figure and ground differ only for one cone: 0 is the long, and 1 the middle.

    Their lightness and blueness vary at random, which hides what a real eye or screen leaves of that difference.
    """
    change, _, blue = np.linalg.inv(_CONES).T[[cone, cone, 2]]
    change, blue, inside = change * _PLATE_RED / change[0], blue / blue[2], figure(digit)
    image = Image.new("RGB", (_PLATE_SIDE,) * 2, "white")
    pen, step = ImageDraw.Draw(image), 14
    for row, top in enumerate(np.arange(step / 2, _PLATE_SIDE, step * 0.87)):
        for left in np.arange(step / 2 * (1 + row % 2), _PLATE_SIDE, step):
            x, y = rng.uniform(-1, 1, 2) + np.array([left, top])
            if math.hypot(x - _PLATE_SIDE / 2, y - _PLATE_SIDE / 2) < _PLATE_SIDE / 2 - step:
                colour = (
                    _PLATE_COLOUR + change * (1 if inside[int(y), int(x)] else -1) + blue * rng.uniform(-0.08, 0.08)
                )
                pen.circle((x, y), rng.uniform(4.5, 6.5), tuple(_encoded(colour * rng.uniform(0.55, 1.45)).tolist()))
    return image
