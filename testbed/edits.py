"""Seeded edits of a clip in time, size and range, with the pairing that undoes each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
import numpy as np

from metrics.engine import measure
from metrics.media.convert import convert
from metrics.media.files import MediaError, MediaFile
from metrics.media.pairing import Alignment
from metrics.media.picture import Picture, to_frame
from metrics.media.read import read_pictures
from testbed.material import YUV420, lossless, panning, texture

TIMES = ("none", "offset", "lead-in", "dropped", "cut", "frozen", "stalled", "slip", "rate", "wrong tag")
SIZES = ("none", "none", "scaled", "padded", "shifted")
QUALITIES = (0, 18, 24, 30, 36, 42, 48)
RIGHT, DOUBTED, WRONG = "right", "doubted", "silently wrong"


@dataclass(frozen=True)
class Trial:
    """`shows` has each clip frame's source frame, or -1. `shift` is how far the picture was moved, right and down."""

    time: str
    size: str
    is_full_range: bool
    crf: int
    shows: list[int]
    shift: tuple[int, int]


def real(path: Path, frames: int = 60, widest: int = 720) -> list[Picture]:
    pictures = list(islice(read_pictures(MediaFile.of(path)), frames))
    scale = min(1.0, widest / pictures[0].size[0])
    width, height = (round(side * scale / 4) * 4 for side in pictures[0].size)
    return [convert(each, replace(YUV420, matrix=each.layout.matrix), (width, height)) for each in pictures]


def synthetic(seed: int, frames: int = 40, size: tuple[int, int] = (208, 120)) -> list[Picture]:
    """A patch that moves over a scene, which pans or stands."""
    pictures, patch = list(panning(frames, size, seed)), texture(40, 40, seed + 7)
    for index, picture in enumerate(pictures[:1] * frames if seed % 2 else list(pictures)):
        luma, top, left = picture.luma.copy(), 40 + round(30 * np.sin(index / 5)), 3 * index % (size[0] - 40)
        luma[top : top + 40, left : left + 40] = patch
        pictures[index] = Picture((luma, *picture.planes[1:]), YUV420)
    return pictures


def _in_time(kind: str, count: int, rng: np.random.Generator) -> tuple[list[int], list[int] | None, Fraction]:
    """What each frame shows, its time stamp unless they are even, and the rate's tag."""
    frames, fps = list(range(count)), Fraction(25)
    at, length = int(rng.integers(count // 5, count // 2)), int(rng.integers(1, max(2, count // 6)))
    if kind == "rate":
        ratio = Fraction(*((2, 1), (6, 5), (5, 4), (3, 1), (1, 2), (5, 6), (2, 5))[rng.integers(7)])
        places = (np.arange(3 * count) * float(ratio) + rng.uniform(0, max(1.0, float(ratio)))).astype(int)
        return places[places < count].tolist(), None, fps / ratio
    without, later = frames[:at] + frames[at + length :], at + count // 4
    shows = {
        "offset": frames[at:],
        "lead-in": [-1] * at + frames,
        "dropped": without,
        "cut": without,
        "frozen": frames[:at] + [at - 1] * length + frames[at + length :],
        "stalled": frames[:at] + [at - 1] * length + frames[at:],
        "slip": without[:later] + [without[later - 1]] * length + without[later:],
        "wrong tag": frames[: count - int(rng.integers(2)) * at],
    }.get(kind, frames)
    return shows, shows if kind == "dropped" else None, Fraction((30, 50, 24)[at % 3]) if kind == "wrong tag" else fps


def _in_place(picture: Picture, kind: str, shift: tuple[int, int], scale: float) -> Picture:
    width, height = picture.size
    if kind == "scaled":
        return convert(picture, picture.layout, (round(width * scale / 2) * 2, round(height * scale / 2) * 2))
    if kind == "none":
        return picture
    whole = convert(picture, replace(picture.layout, shift_x=0, shift_y=0))
    if kind == "padded":
        planes = [np.pad(each, ((0, 32 - height % 32), (0, -width % 32)), "edge") for each in whole.planes]
    else:
        planes = [np.pad(each, 4, "edge")[4 - shift[1] :, 4 - shift[0] :][:height, :width] for each in whole.planes]
    return convert(Picture(tuple(planes), whole.layout), picture.layout)


def write_untagged(
    path: Path, pictures: Sequence[Picture], crf: int, fps: Fraction = Fraction(25), times: Sequence[int] | None = None
) -> Path:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=fps, options={"crf": str(crf), "preset": "veryfast"})
        stream.width, stream.height, stream.thread_count = *pictures[0].size, 1
        for picture, time in zip(pictures, times or range(len(pictures)), strict=True):
            frame = to_frame(picture)
            frame.pts, frame.time_base = time, 1 / fps
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def edit(source: Sequence[Picture], path: Path, seed: int) -> Trial:
    rng = np.random.default_rng(seed)
    time, size, crf = str(rng.choice(TIMES)), str(rng.choice(SIZES)), int(rng.choice(QUALITIES))
    shows, times, fps = _in_time(time, len(source), rng)
    shift = (int(rng.choice([-3, -2, -1, 1, 2, 4])), int(rng.integers(-2, 3))) if size == "shifted" else (0, 0)
    is_full_range, scale = bool(rng.random() < 0.25), float(rng.choice([0.5, 2 / 3, 0.75]))
    black = Picture(
        tuple(np.full_like(plane, 128 if index else 16) for index, plane in enumerate(source[0].planes)),
        source[0].layout,
    )
    made = {each: _in_place(source[each] if each >= 0 else black, size, shift, scale) for each in set(shows)}
    made = {each: convert(picture, replace(picture.layout, full_range=is_full_range)) for each, picture in made.items()}
    write_untagged(path, [made[each] for each in shows], crf, fps, times)
    return Trial(time, size, is_full_range, crf, shows, shift)


def _is_true(found: Alignment, trial: Trial, source: Sequence[Picture]) -> bool:
    """Two source frames that differ by under one level, RMS, count as the same."""
    shows, start = np.array(trial.shows), max(found.offset, 0)
    shown = np.unique(shows[shows >= 0])
    frames = np.arange(start, start + found.frames)
    due = shown[np.maximum(np.searchsorted(shown, frames, "right") - 1, 0)]
    pairs = {(a, b) for a, b in zip(due, shows[found.partners], strict=True) if a != b}
    if any(b < 0 or np.mean((source[a].luma - source[b].luma.astype(float)) ** 2) > 1 for a, b in pairs):
        return False
    if start > shown[0] + 1 or frames[-1] < shown[-1] - 1:
        return False
    ours, theirs = (each or (0, 0, 0, 0) for each in (found.clip_window, found.reference_window))
    is_placed = (ours[0] - theirs[0], ours[1] - theirs[1]) == trial.shift
    if trial.size == "padded":
        is_placed &= ours[2:] == source[0].size and not found.reference_window
    elif trial.size != "shifted":
        is_placed &= not found.clip_window and not found.reference_window
    meant = found.meant_layout or found.layout
    return is_placed and found.clip_layout == replace(meant, full_range=trial.is_full_range) and not meant.full_range


def judge(source: Sequence[Picture], folder: Path, seed: int) -> tuple[Trial, str, str]:
    """Also gives what vqweb said. A true pairing that is doubted counts as doubted, and so does a refusal."""
    trial, reference = edit(source, clip := folder / "clip.mkv", seed), lossless(folder / "source.y4m", source)
    try:
        found = measure(reference, clip, ["psnr"], threads=1).alignment
    except MediaError as error:
        return trial, DOUBTED, str(error)
    assert found
    return trial, DOUBTED if found.doubts else RIGHT if _is_true(found, trial, source) else WRONG, " ".join(found.notes)
