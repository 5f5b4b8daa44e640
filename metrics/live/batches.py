"""About a second of one point's features, as it travels. docs/formats.md gives the format."""

from __future__ import annotations

import base64
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from metrics.media.convert import convert
from metrics.media.files import MAX_PIXELS, MAX_SIDE
from metrics.media.picture import Layout, Picture, Plane
from metrics.reduced_reference.features import BITS, FINE, Plan, extract
from metrics.reduced_reference.files import Features, pack

VERSION, COUNT = 1, 256
MOST_FRAMES, MOST_BYTES, SMALLEST = 240, 120_000, 128
_PLAN = Plan(FINE, (SMALLEST, SMALLEST), COUNT)
_FRAME_BYTES = COUNT * BITS[FINE] // 8


def features_of(picture: Picture, size: tuple[int, int]) -> Plane:
    """The same values in every frame, since two probes share no frame numbers."""
    luma = Picture((picture.luma,), Layout("gray", picture.layout.bits))
    return extract(convert(luma, luma.layout, size), Plan(FINE, size, COUNT), 0)


def packed(frames: list[Plane]) -> bytes:
    return pack(frames, _PLAN).tobytes()


def unpacked(content: bytes) -> Plane:
    """[frame, value]."""
    return Features("", _PLAN, None, np.frombuffer(content, np.uint8).reshape(-1, _FRAME_BYTES)).values(slice(None))


@dataclass(frozen=True)
class Batch:
    """`run` and `number` make a repeat harmless. Its last frame came `age` seconds before it was sent.

    One with no `content` says that the probe lives, and has no picture.
    """

    run: str
    number: int
    size: tuple[int, int]
    fps: float
    content: bytes
    age: float = 0.0

    @property
    def frames(self) -> int:
        return len(self.content) // _FRAME_BYTES

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"version": VERSION, "content": base64.b64encode(self.content).decode()}


def read_batch(body: bytes) -> Batch:
    """Raises ValueError, with a message that is fit to show."""
    try:
        data = json.loads(body)
        version, (width, height) = data["version"], map(int, data["size"])
        content = base64.b64decode(data["content"], validate=True)
        batch = Batch(
            data["run"], int(data["number"]), (width, height), float(data["fps"]), content, float(data["age"])
        )
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise ValueError("It is not a batch of features.") from None
    checks = {
        f"its version is not {VERSION}": version == VERSION,
        "its run or number is malformed": isinstance(batch.run, str)
        and batch.run.isalnum()
        and len(batch.run) <= 32
        and 0 <= batch.number < 2**31,
        f"it holds more than {MOST_FRAMES} frames, or part of one": batch.frames <= MOST_FRAMES
        and not len(content) % _FRAME_BYTES,
        f"its pictures are not from {SMALLEST}×{SMALLEST} to 8K": min(batch.size) >= SMALLEST
        and max(batch.size) <= MAX_SIDE
        and width * height <= MAX_PIXELS,
        "its rate is not from 1 to 120 frames/s": 1 <= batch.fps <= 120,
        "its age is not from 0 to an hour": math.isfinite(batch.age) and 0 <= batch.age <= 3600,
    }
    if cause := next((cause for cause, is_met in checks.items() if not is_met), None):
        raise ValueError(f"The batch is refused: {cause}.")
    return batch
