"""Gold and trap clips: an ordinary clip that is wrecked, or that shows a sign midway.

Each has its model's size, length, format and about its bit rate, so that nothing but the pictures tells it apart.
A `sign` makes a trap, and with none it is gold.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from metrics.media.files import MediaFile
from metrics.media.pairing import Pairing
from metrics.media.picture import Picture, cropped
from metrics.media.playback import own_stream
from metrics.media.playback.delivery import ceiling_options, lossy_options
from metrics.media.playback.shown import EXACT, shown_pictures, write_playback
from metrics.media.read import Progress
from metrics.media.write import write_video

Change = Callable[[Picture, float], Picture]
"""Takes a picture, and how far through its clip that lies."""
_BLOCKS_DOWN, _NOISE = 16, 9.0
_SIGN_FROM, _SIGN_UNTIL = 0.35, 0.75


def wrecked(picture: Picture, at: float, grain: float = _NOISE) -> Picture:
    """Coarse blocks that flicker, under noise. The flicker shows on a flat scene too, and the noise spends bits."""
    rng, (width, height) = np.random.default_rng(round(1e6 * at)), picture.size
    blocks = max(1, round(_BLOCKS_DOWN * width / height)), _BLOCKS_DOWN
    flicker, planes = rng.normal(0, _NOISE, blocks[::-1]), []
    for index, plane in enumerate(picture.planes):
        is_light = index == 0 or picture.layout.model == "rgb"
        means = np.asarray(Image.fromarray(np.ascontiguousarray(plane)).resize(blocks, Image.Resampling.BOX))
        coarse = Image.fromarray((means + flicker * is_light).astype(np.float32))
        levels = np.asarray(coarse.resize(plane.shape[::-1], Image.Resampling.NEAREST))
        noise = grain * rng.standard_normal(plane.shape, np.float32) if is_light else 0
        planes.append(np.clip(levels + noise, 16, 235).astype(np.uint8))
    return Picture(tuple(planes), picture.layout)


@lru_cache(maxsize=1)
def _sign(label: str, side: int) -> np.ndarray:
    """Black on white. `label` is a number, or "up" or "down" for an arrow."""
    image = Image.new("L", (400, 400), 235)
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, 399, 399), outline=16, width=16)
    if label in ("up", "down"):
        arrow = ((200, 50), (320, 200), (240, 200), (240, 350), (160, 350), (160, 200), (80, 200))
        pen.polygon([(x, y if label == "up" else 400 - y) for x, y in arrow], 16)
    else:
        pen.text((200, 200), label, 16, ImageFont.load_default(280), anchor="mm", stroke_width=6)
    return np.asarray(image.resize((side, side), Image.Resampling.BOX))


def signed(label: str) -> Change:
    def change(picture: Picture, at: float) -> Picture:
        if not _SIGN_FROM <= at <= _SIGN_UNTIL:
            return picture
        (width, height), planes = picture.size, [plane.copy() for plane in picture.planes]
        side = max(2, min(width, height) // 4 * 2)
        top, left = (max(0, each - side) // 4 * 2 for each in (height, width))
        for index, plane in enumerate(planes):
            if index == 0 or picture.layout.model == "rgb":
                plane[top : top + side, left : left + side] = _sign(label, side)[:height, :width]
            else:
                plane[top // 2 : (top + side) // 2, left // 2 : (left + side) // 2] = 128
        return Picture(tuple(planes), picture.layout)

    return change


def write_still(pairing: Pairing, sign: str, size_bytes: int, folder: Path) -> Path:
    """What was changed gets just the noise that brings the PNG to that size."""
    path = write_playback(pairing, EXACT, folder).path
    with Image.open(path) as image:
        pixels = np.asarray(image.convert("RGB"))
    picture = Picture.from_array(pixels)
    changed = np.dstack((signed(sign)(picture, 0.5) if sign else wrecked(picture, 0.5, 0)).planes)
    grain = np.random.default_rng(0).standard_normal(pixels.shape, np.float32) * (changed != pixels)
    low, high = 0.0, 2 * _NOISE**0.5
    for _ in range(8):
        root = (low + high) / 2
        Image.fromarray(np.clip(np.rint(changed + root**2 * grain), 0, 255).astype(np.uint8)).save(
            path, compress_level=3
        )
        low, high = (root, high) if path.stat().st_size < size_bytes else (low, root)
    return path


def changed_pictures(pairing: Pairing, sign: str, size: tuple[int, int], progress: Progress) -> Iterator[Picture]:
    change = signed(sign) if sign else wrecked
    for index, picture in enumerate(shown_pictures(pairing, 0, progress)):
        yield change(cropped(picture, size), (index + 0.5) / pairing.alignment.frames)


def write_packed(pairing: Pairing, sign: str, folder: Path, progress: Progress) -> Path:
    from metrics.media.playback.packed import packed  # loads Numba, which a web process seldom needs

    assert pairing.fps
    pictures = changed_pictures(pairing, sign, pairing.reference_info.size, progress)
    with (path := folder / "check.vqpf").open("wb") as file:
        file.writelines(packed(pictures, pairing.alignment.frames, pairing.fps))
    return path


def write_stream(
    pairing: Pairing, sign: str, model: Path, most_mbps: float | None, folder: Path, progress: Progress
) -> Path:
    """At the model's rate. If that was coded here, under `most_mbps`, this is coded alike and has the same headers."""
    source, frames = replace(pairing.reference_info, fps=pairing.fps), pairing.alignment.frames
    assert source.fps
    size, seconds = (max(2, source.width & ~1), max(2, source.height & ~1)), float(frames / source.fps)
    with av.open(f"file:{model.absolute()}") as container:
        level = (container.streams.video[0].codec_context.extradata or b"")[3]  # of the avcC record
    rate = max(20_000, round(8 * model.stat().st_size / seconds))
    options = {"profile": "high", "preset": "fast", "b": str(rate), "maxrate": str(2 * rate), "bufsize": str(rate)}
    if most_mbps:  # a trap then takes about its model's bits by itself, and a gold's noise would take far more
        options = lossy_options(seconds, most_mbps) | ({} if sign else ceiling_options(seconds, 1.1e-6 * rate))
    options["level"] = str(level)
    write_video(
        draft := folder / "draft.mp4", changed_pictures(pairing, sign, size, progress), source.fps, "libx264", options
    )
    own_stream.copy(MediaFile.of(draft), replace(source, width=size[0], height=size[1]), frames, folder / "check.mp4")
    return folder / "check.mp4"
