"""Six scenes drawn from seeded noise and geometry, from smooth and slow to detailed and fast."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from metrics.media.convert import convert
from metrics.media.picture import Layout, Picture
from metrics.media.read import Progress
from metrics.media.write import write_lossless

Canvas = NDArray[np.float32]
Scene = Callable[[float], Canvas]
"""The picture at a time in seconds, as [row, column, RGB] from 0 to 255."""

WIDTH, HEIGHT, FPS, SECONDS = 640, 360, 25, 3
_ROWS, _COLUMNS = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)


def _noise(rng: np.random.Generator, width: int, height: int, cell: int, octaves: int, rough: float = 0.5) -> Canvas:
    """Fractal noise with mean 0 and standard deviation 1."""
    total = np.zeros((height, width), np.float32)
    for octave in range(octaves):
        step = max(1, cell >> octave)
        grid = rng.standard_normal((height // step + 2, width // step + 2)).astype(np.float32)
        total += rough**octave * np.asarray(Image.fromarray(grid).resize((width, height), Image.Resampling.BICUBIC))
    return (total - total.mean()) / total.std()


def _ramp(position: Canvas, stops: dict[float, str]) -> Canvas:
    colours = np.array([list(bytes.fromhex(colour)) for colour in stops.values()])
    return np.stack([np.interp(position, list(stops), channel) for channel in colours.T], -1).astype(np.float32)


def _over(below: Canvas, colour: Canvas | tuple[int, int, int], opacity: Canvas) -> Canvas:
    return below + (np.asarray(colour, np.float32) - below) * np.clip(opacity, 0, 1)[..., None]


def _panned(wide: Canvas, left: float) -> Canvas:
    whole, part = int(left), np.float32(left % 1)
    return wide[:, whole : whole + WIDTH] * (1 - part) + wide[:, whole + 1 : whole + 1 + WIDTH] * part


def _lake(rng: np.random.Generator) -> Scene:
    shore = 230
    sky = _ramp(_ROWS[:shore] / shore, {0: "23305e", 0.45: "8a5a8c", 0.75: "ee8f6e", 1: "ffd9a0"})
    distance = np.hypot(_COLUMNS[:shore] - 410, _ROWS[:shore] - 128)
    sky = _over(_over(sky, (255, 214, 160), 0.7 * np.exp(-distance / 70)), (255, 246, 220), 22 - distance)
    ridges = [
        (_noise(rng, WIDTH + 60, 1, 128, 6) * spread + base, colour, speed)
        for base, spread, colour, speed in (
            (165, 15, (150, 102, 128), 2),
            (188, 12, (96, 70, 110), 5),
            (212, 8, (44, 42, 78), 10),
        )
    ]
    depth = _ROWS[: HEIGHT - shore]
    swell = _noise(rng, WIDTH, HEIGHT - shore, 64, 2)

    def draw(time: float) -> Canvas:
        land = sky
        for outline, colour, speed in ridges:
            land = _over(land, colour, _ROWS[:shore] - _panned(outline, speed * time))
        ripple = np.sin(22 * np.log(depth + 6) + swell - 3 * time) * (0.6 + depth / 22)
        rows = np.clip(shore - 1 - depth * 1.15 + ripple, 0, shore - 1).astype(int)
        columns = np.clip(_COLUMNS[: len(depth)] + ripple, 0, WIDTH - 1).astype(int)
        return np.vstack([land, _over(land[rows, columns], (20, 32, 70), 0.25 + depth / 330)])

    return draw


def _islands(rng: np.random.Generator) -> Scene:
    width = WIDTH + 30 * SECONDS + 2
    ground = _noise(rng, width, HEIGHT, 128, 8, 0.56)
    colours = {-2: "0b3a66", -0.7: "17699a", -0.28: "4cc0c4", -0.2: "eadcae", -0.08: "7fae55", 0.7: "35703c"}
    land = _ramp(ground, colours | {1.4: "7d7458", 2: "a59c8e", 2.4: "fafafa"})
    light = np.sum(np.gradient(np.maximum(ground, -0.22)), axis=0)
    land *= np.clip(1 + 3.2 * light, 0.5, 1.4)[..., None] * (1 + 0.02 * _noise(rng, width, HEIGHT, 2, 2))[..., None]
    clouds = np.clip(0.5 * (_noise(rng, WIDTH + 55 * SECONDS + 2, HEIGHT, 128, 6) - 0.9), 0, 0.85)
    return lambda time: _over(_panned(land, 30 * time), (250, 250, 255), _panned(clouds, 55 * time))


def _balloons(rng: np.random.Generator) -> Scene:
    sky = _ramp(_ROWS / HEIGHT, {0: "3f84cf", 0.7: "a9d3f0", 1: "f3ead8"})
    sky = _over(sky, (255, 255, 255), 0.4 * (_noise(rng, WIDTH, HEIGHT, 128, 6) - 0.4) * (_ROWS / HEIGHT + 0.3))
    palette = np.array([(226, 74, 64), (247, 183, 49), (38, 150, 140), (120, 84, 180), (240, 128, 60)], np.float32)
    radii = np.sort(rng.uniform(13, 52, 13))
    places = rng.permutation(13) * 49 + 25, rng.uniform(60, 380, 13)

    def draw(time: float) -> Canvas:
        canvas = sky.copy()
        for index, (radius, x, y) in enumerate(zip(radii.tolist(), *places, strict=True)):
            x, y = float(x + radius * 0.3 * np.sin(time + index)), float(y - radius * 0.6 * time)
            box = tuple(slice(max(0, int(at - 1.1 * radius)), max(0, int(at + 1.9 * radius))) for at in (y, x))
            across, down = (_COLUMNS[box] - x) / radius, (_ROWS[box] - y) / radius
            half = np.sqrt(np.maximum(np.where(down < 0, 1 - down**2, np.cos(np.minimum(down, 1.4) * 1.1) ** 2), 1e-6))
            turn = np.arcsin(np.clip(across / half, -1, 1))
            stripe = 0.5 + np.sin(7 * turn + 1.5 * time + index) * radius / 12
            cloth = _over(np.broadcast_to(palette[index % 5], (*turn.shape, 3)), (252, 244, 226), stripe)
            cloth *= (0.62 + 0.38 * np.cos(turn + 0.5) - 0.08 * down)[..., None]
            canvas[box] = _over(canvas[box], cloth, radius * np.minimum(half - np.abs(across), 1.25 - down))
            basket = radius * np.minimum(0.13 - np.abs(across), 0.11 - np.abs(down - 1.48)) + 0.5
            canvas[box] = _over(canvas[box], (104, 68, 40), basket)
        return canvas

    return draw


def _skyline(rng: np.random.Generator) -> Scene:
    sky = _ramp(_ROWS / HEIGHT, {0: "0a1030", 0.5: "2b2f6b", 0.85: "a1547c", 1: "e08a6a"})
    sky = _over(sky, (255, 255, 240), (rng.random((HEIGHT, WIDTH), np.float32) > 0.9985) * (1 - _ROWS / 220))
    sky = _over(sky, (250, 244, 220), 17 - np.hypot(_COLUMNS - 120, _ROWS - 62))
    layers = []
    for speed, pane, roof, wall in (
        (25, 3, 110, (58, 56, 104)),
        (75, 5, 160, (34, 36, 72)),
        (175, 8, 215, (15, 17, 38)),
    ):
        layer = np.zeros((HEIGHT, WIDTH + speed * SECONDS + 120, 4), np.float32)
        left = 0
        while left < layer.shape[1] - 110:
            width, top = pane * int(rng.integers(6, 12)), roof + int(rng.integers(0, 95))
            block = layer[top:, left : left + width]
            block[:] = (*np.multiply(wall, rng.uniform(0.8, 1.25)), 1)
            rows, columns = np.ogrid[: HEIGHT - top, :width]
            glow = rng.random((HEIGHT, width), np.float32)[rows // pane, columns // pane]
            is_window = (
                (rows % pane >= pane / 2) & (columns % pane >= pane / 3) & (columns < width - pane) & (rows > pane)
            )
            block[..., :3] = _over(block[..., :3], (255, 214, 130), is_window * (glow - 0.45) * pane / 3)
            left += width + int(rng.integers(0, 3 * pane))
        layers.append((layer, speed))

    def draw(time: float) -> Canvas:
        canvas = sky
        for layer, speed in layers:
            view = _panned(layer, speed * time)
            canvas = _over(canvas, view[..., :3], view[..., 3])
        return canvas

    return draw


def _dunes(rng: np.random.Generator) -> Scene:
    sky = _ramp(_ROWS / HEIGHT, {0: "5d9bd5", 0.4: "cfe0e8", 1: "f6e7c8"})
    layers = []
    for speed, base, spread, grain in ((6, 140, 10, 0.01), (18, 195, 18, 0.02), (45, 275, 24, 0.04)):
        width = WIDTH + speed * SECONDS + 2
        depth = _ROWS[:, :1] - (_noise(rng, width, 1, 160, 2, 0.3) * spread + base)
        ripples = np.sin(depth * 60 / (base - 100) + 2 * _noise(rng, width, HEIGHT, 48, 2))
        sand = _ramp(depth / 110 + 0.12 * _noise(rng, width, HEIGHT, 128, 2), {0: "f2c27d", 0.5: "d58f4a", 1: "94552e"})
        layers.append((sand * (1 + grain * (ripples + _noise(rng, width, HEIGHT, 3, 2)))[..., None], depth, speed))

    def draw(time: float) -> Canvas:
        canvas = sky
        for sand, depth, speed in layers:
            canvas = _over(canvas, _panned(sand, speed * time), _panned(depth, speed * time))
        return canvas

    return draw


def _planet(rng: np.random.Generator) -> Scene:
    radius, girth = 150, 1024
    space = _ramp(_noise(rng, WIDTH, HEIGHT, 128, 6), {-1: "05060f", 1: "141a3c", 3: "4a2f66"})
    space = _over(space, (255, 255, 240), (rng.random((HEIGHT, WIDTH), np.float32) > 0.998) * np.float32(0.8))
    bands = np.sin(_ROWS[:, :1] / 9 + 0.9 * _noise(rng, girth, HEIGHT, 64, 6, 0.6))
    surface = _ramp(bands + 0.3 * _noise(rng, girth, HEIGHT, 32, 4), {-1.4: "8a4a2c", 0: "d9a873", 1.4: "f6ecd8"})
    across, down = (_COLUMNS - 330) / radius, (_ROWS - HEIGHT / 2) / radius
    near = np.sqrt(np.maximum(1 - across**2 - down**2, 0))
    rows = np.clip(HEIGHT * (0.5 + np.arcsin(np.clip(down, -1, 1)) / np.pi), 0, HEIGHT - 1).astype(int)
    longitude = np.arctan2(across, near) * girth / (2 * np.pi) + girth / 4
    light = np.clip(0.12 + 0.85 * near - 0.45 * across - 0.2 * down, 0.04, 1.05)[..., None]
    disc = radius * (1 - np.hypot(across, down))
    return lambda time: _over(space, surface[rows, (longitude + FPS * time + 1e-3).astype(int)] * light, disc)


SCENES = {
    "lake": _lake,
    "balloons": _balloons,
    "islands": _islands,
    "skyline": _skyline,
    "dunes": _dunes,
    "planet": _planet,
}


def pictures(name: str, frames: int = FPS * SECONDS, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Iterator[Picture]:
    draw = SCENES[name](np.random.default_rng(list(SCENES).index(name) + 7))
    for index in range(frames):
        pixels = np.clip(draw(index / FPS) + 0.5, 0, 255).astype(np.uint8)
        yield convert(Picture.from_array(pixels), Layout("yuv", 8, 1, 1, matrix="bt709"), size)


def render(
    name: str,
    folder: Path,
    progress: Progress | None = None,
    *,
    frames: int = FPS * SECONDS,
    size: tuple[int, int] = (WIDTH, HEIGHT),
) -> Path:
    def reported() -> Iterator[Picture]:
        for index, picture in enumerate(pictures(name, frames, size)):
            if progress:
                progress(index / frames)
            yield picture

    path = folder / f"{name}.mkv"
    write_lossless(path, reported(), Fraction(FPS))
    return path
