"""Seeded footage of the kinds whose frames are hard to tell apart: fades, titles, fixed cameras and the like."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from metrics.media.convert import convert
from metrics.media.picture import Layout, Picture, Plane
from testbed.material import YUV420

Levels = Plane
"""[Y, Cb or Cr; row; column] as floats, with the chroma at full size."""
BLACK = np.array([16, 128, 128], np.float32)[:, None, None]
_WORDS = ("river", "north", "stone", "light", "seven", "harbour", "winter", "field", "quality", "signal", "frame")


@dataclass(frozen=True)
class Studio:
    """What a scene is made from. `stock` holds a few videos."""

    stock: Sequence[Sequence[Picture]]
    size: tuple[int, int]
    frames: int
    rng: np.random.Generator

    def _levels(self, picture: Picture) -> Levels:
        return np.array(convert(picture, Layout(matrix=picture.layout.matrix), self.size).planes, np.float32)

    def photograph(self) -> Levels:
        video = self.stock[int(self.rng.integers(len(self.stock)))]
        return self._levels(video[int(self.rng.integers(len(video)))])

    def film(self) -> Iterator[Levels]:
        """A video, which runs back and forth if it is too short."""
        video = self.stock[int(self.rng.integers(len(self.stock)))]
        there_and_back = [*video, *video[-2:0:-1]]
        return (self._levels(there_and_back[frame % len(there_and_back)]) for frame in range(self.frames))

    def lettering(self, lines: int, tall: int) -> Plane:
        """A mask from 0 to 1, of the picture's width and that many lines, each `tall` pixels high."""
        image = Image.new("L", (self.size[0], lines * tall))
        for line in range(lines):
            words = " ".join(self.rng.choice(_WORDS, self.rng.integers(2, 7)))
            ImageDraw.Draw(image).text((tall, line * tall), words, 255, ImageFont.load_default(0.7 * tall))
        return np.asarray(image, np.float32) / 255

    def with_noise(self, levels: Levels, sigma: float) -> Levels:
        noisy = levels.copy()
        noisy[0] += sigma * self.rng.standard_normal(levels.shape[1:], np.float32)
        return noisy

    def opacities(self) -> Plane:
        """Of a fade in, or out, or both between black leaders."""
        count, time = self.frames, np.arange(self.frames)
        leader, length = self.rng.integers(0, count // 8), self.rng.integers(count // 6, count // 3)
        both = np.minimum(time - leader, count - 1 - leader - time) / length
        return np.clip((time / count, 1 - time / count, both, both)[self.rng.integers(4)], 0, 1)


def _fade(studio: Studio) -> Iterator[Levels]:
    pictures = studio.film() if studio.rng.random() < 0.3 else [studio.photograph()] * studio.frames
    for picture, opacity in zip(pictures, studio.opacities(), strict=True):
        yield BLACK + opacity * (picture - BLACK)


def _dissolve(studio: Studio) -> Iterator[Levels]:
    first, second, held = studio.photograph(), studio.photograph()[..., ::-1], studio.rng.uniform(0, 0.3)
    for time in np.linspace(0, 1, studio.frames):
        yield first + np.clip((time - held) / (1 - 2 * held), 0, 1) * (second - first)


def _titles(studio: Studio) -> Iterator[Levels]:
    """They roll, or stand and fade."""
    height, tall = studio.size[1], studio.size[1] // 9
    letters, speed = studio.lettering(10 + 2 * studio.frames // tall + 2, tall), studio.rng.choice([0, 0, 0.5, 1, 2])
    ground = BLACK if studio.rng.random() < 0.6 else BLACK + 0.4 * (studio.photograph() - BLACK)
    white = np.array([235, 128, 128], np.float32)[:, None, None]
    for frame, opacity in enumerate(np.ones(studio.frames) if speed else studio.opacities()):
        top = int(frame * speed)
        yield ground + opacity * letters[top : top + height] * (white - ground)


def _fixed_camera(studio: Studio) -> Iterator[Levels]:
    """Half of them have someone small who moves."""
    view, sigma, has_motion = studio.photograph(), studio.rng.uniform(1, 6), studio.rng.random() < 0.5
    side = studio.size[1] // 5
    for picture in studio.film() if has_motion else [None] * studio.frames:
        if picture is not None:
            view[:, side : 2 * side, side : 2 * side] = picture[:, ::5, ::5][:, :side, :side]
        yield studio.with_noise(view, sigma)


def _fog(studio: Studio) -> Iterator[Levels]:
    grey = np.array([150, 128, 128], np.float32)[:, None, None]
    contrast, sigma = studio.rng.uniform(0.06, 0.25), studio.rng.choice([0, 0.7, 1.5])
    for picture in studio.film():
        picture[0] = gaussian_filter(picture[0], 2)
        yield studio.with_noise(grey + contrast * (picture - 128), sigma)


def _screen(studio: Studio) -> Iterator[Levels]:
    """A page that is typed, under a pointer that moves, and that scrolls once."""
    (width, height), tall = studio.size, max(10, studio.size[1] // 20)
    page, scrolls_at = studio.lettering(height // tall + 6, tall), studio.rng.integers(2 * studio.frames)
    for frame in range(studio.frames):
        top = 3 * tall if frame > scrolls_at else 0
        ink = page[top : top + height].copy()
        ink[height // 2 : height // 2 + tall, tall + 6 * (frame // 4) :] = 0
        left = min(frame, studio.frames // 2) * 3 % (width - 8)
        ink[height // 3 : height // 3 + 10, left : left + 6] = 1
        yield np.array([230 - 200 * ink, 128 + 20 * ink, 128 - 8 * ink])


def _gradient(studio: Studio) -> Iterator[Levels]:
    """A sky that drifts, or stands."""
    down, across = np.indices(studio.size[::-1], np.float32) / studio.size[0]
    drift, sigma, span = studio.rng.choice([0, 0.002, 0.01]), studio.rng.choice([0, 0.5]), studio.rng.uniform(10, 80)
    for frame in range(studio.frames):
        wave = np.sin(2 * across + 3 * down + drift * frame)
        yield studio.with_noise(np.array([110 + span * wave, 140 + 12 * wave, 120 - 20 * across]), sigma)


def _cartoon(studio: Studio) -> Iterator[Levels]:
    """Flat colours, with each drawing held for two or three frames."""
    hold = studio.rng.integers(2, 4)
    for frame, picture in enumerate(studio.film()):
        if frame % hold == 0:
            drawing = np.rint(gaussian_filter(picture, (0, 3, 3)) / [[[32]], [[8]], [[8]]]) * [[[32]], [[8]], [[8]]]
        yield drawing


SCENES: dict[str, Callable[[Studio], Iterator[Levels]]] = {
    "fade": _fade,
    "dissolve": _dissolve,
    "titles": _titles,
    "fixed camera": _fixed_camera,
    "fog": _fog,
    "screen": _screen,
    "gradient": _gradient,
    "cartoon": _cartoon,
    "film": Studio.film,
}


def shoot(kind: str, studio: Studio) -> list[Picture]:
    def picture(levels: Levels) -> Picture:
        planes = levels[0], levels[1, ::2, ::2], levels[2, ::2, ::2]
        return Picture(tuple(np.rint(each).clip(16, 235).astype(np.uint8) for each in planes), YUV420)

    return [picture(each) for each in SCENES[kind](studio)]
