"""Small VP9, AV1 and HEVC clips that use what makes those codecs awkward to rewrap."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from metrics.media.picture import Picture
from metrics.media.write import write_video
from testbed import material

ENCODERS = {
    "vp9": ("libvpx-vp9", {"crf": "30", "b": "0", "auto-alt-ref": "1", "lag-in-frames": "16", "cpu-used": "4"}),
    "av1": ("libsvtav1", {"crf": "30", "preset": "10"}),
    "hevc": ("libx265", {"x265-params": "log-level=none:keyint=8:min-keyint=8:open-gop=1:bframes=3:b-adapt=0"}),
}


def coded(path: Path, pictures: Iterable[Picture], codec: str, fps: int = 20, **more: str) -> Path:
    encoder, options = ENCODERS[codec]
    path.parent.mkdir(exist_ok=True)
    write_video(path, pictures, Fraction(fps), encoder, options | more, threads=1)
    return path


def small_set(folder: Path, codecs: Iterable[str], size: tuple[int, int] = (164, 100)) -> Path:
    """sources/moss.mkv, and clips/moss_CODEC.mkv."""
    pictures = list(material.panning(12, size))
    (folder / "sources").mkdir(parents=True)
    material.lossless(folder / "sources" / "moss.mkv", pictures, 20)
    for codec in codecs:
        coded(folder / "clips" / f"moss_{codec}.mkv", pictures, codec)
    return folder
