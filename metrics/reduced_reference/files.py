"""Feature files: a line of JSON, then each frame's bits padded to whole bytes, then a CRC-32 of all that."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from metrics.media.convert import convert
from metrics.media.files import MAX_SIDE, MediaError, MediaFile
from metrics.media.files import check_size as check_picture_size
from metrics.media.picture import Plane
from metrics.media.read import Progress, probe, read_pictures
from metrics.reduced_reference.features import BITS, PARITY, Plan, extract, plan_for

MAGIC, VERSION = b"VQRR", 1
MAX_BYTES = 10**9


@dataclass(frozen=True, eq=False)
class Features:
    """`packed` is [frame, byte]. A still has no `fps`."""

    name: str
    plan: Plan
    fps: Fraction | None
    packed: Plane

    @property
    def frames(self) -> int:
        return len(self.packed)

    def values(self, frames: int | slice, count: int | None = None) -> Plane:
        """The first `count` values of a frame or of some."""
        width, count = BITS[self.plan.mode], min(count or self.plan.count, self.plan.count)
        bits = np.unpackbits(self.packed[frames], axis=-1, count=count * width, bitorder="little")
        return (bits.reshape(*bits.shape[:-1], count, width) << np.arange(width, dtype=np.int16)).sum(-1, np.int16)

    def to_bytes(self) -> bytes:
        header = {"version": VERSION, **vars(self.plan), "fps": self.fps and str(self.fps), "frames": self.frames}
        content = MAGIC + json.dumps(header, separators=(",", ":")).encode() + b"\n" + self.packed.tobytes()
        return content + zlib.crc32(content).to_bytes(4)


def pack(frames: Iterable[Plane], plan: Plan) -> Plane:
    shifts = np.arange(BITS[plan.mode], dtype=np.uint16)
    return np.array([np.packbits((values[:, None] >> shifts & 1).ravel(), bitorder="little") for values in frames])


def extract_file(
    clip: MediaFile,
    mode: str = PARITY,
    kbps: float | None = None,
    *,
    size: tuple[int, int] | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Features:
    """With a `size`, the pictures are first scaled to it, so that a smaller rendition can be set against its source."""
    info = probe(clip)
    check_picture_size(clip.name, *size or info.size)
    try:
        plan = plan_for(mode, size or info.size, info.fps, kbps, seed)
    except ValueError as cause:
        raise MediaError(clip.name, f"{cause}.") from None

    def frames() -> Iterable[Plane]:
        for index, picture in enumerate(read_pictures(clip, threads=0)):
            if progress:
                progress(index / info.frames)
            yield extract(convert(picture, picture.layout, plan.size), plan, index)

    return Features(clip.name, plan, info.fps, pack(frames(), plan))


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise MediaError(name, f"it is larger than the limit of {MAX_BYTES // 10**9} GB for a feature file.")


def read_features(content: bytes, name: str) -> Features:
    if not content.startswith(MAGIC):
        raise MediaError(name, "it is not a feature file. `vqweb rr extract` writes one.")
    try:
        end = content.index(b"\n", 0, 1000)
        header = json.loads(content[len(MAGIC) : end])
        if header["version"] != VERSION:
            raise MediaError(
                name, f"it is a feature file of version {header['version']}, and this vqweb reads {VERSION}."
            )
        width, height = map(int, header["size"])
        plan = Plan(header["mode"], (width, height), int(header["count"]), int(header["seed"]))
        fps = Fraction(str(header["fps"])[:20].replace("e", "")) if header["fps"] else None
        packed = np.frombuffer(content, np.uint8)[end + 1 : -4].reshape(header["frames"], -(-plan.bits // 8))
        is_whole = zlib.crc32(memoryview(content)[:-4]) == int.from_bytes(content[-4:])
        if is_whole and packed.size and plan.count > 0 and max(plan.size) <= MAX_SIDE and (fps is None or fps > 0):
            return Features(name, plan, fps, packed)
    except (ValueError, KeyError, TypeError, ArithmeticError, RecursionError):
        pass
    raise MediaError(name, "the feature file is cut short or damaged.")
