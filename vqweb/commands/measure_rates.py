"""The bit rate of a clip that was measured. It never rests on a frame rate that was only assumed."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from metrics.engine import Measured
from metrics.media.files import MediaError, MediaFile, MediaInfo, format_rate
from metrics.media.read import probe
from metrics.media.reading.raw import is_raw
from metrics.media.reading.video import bytes_in_track

_UNCOMPRESSED = ("rawvideo", "v210")
_NO_RATE = "Neither it nor its source states a frame rate, so it has bpp and no kbps. Give --fps."


@dataclass(frozen=True)
class _Coded:
    """`info` is there if a bitstream was given and can be decoded."""

    size: int | None
    notes: tuple[str, ...] = ()
    info: MediaInfo | None = None


def _bitstream(path: Path) -> _Coded:
    """Counted as it would be if it were measured itself."""
    if not path.is_file() or not path.stat().st_size:
        return _Coded(None, (f"{path} is missing or empty.",))
    try:
        info = probe(MediaFile.of(path))
    except MediaError:
        info = None
    size = info.coded_bytes if info else bytes_in_track(MediaFile.of(path))
    if size and size != path.stat().st_size:
        return _Coded(size, (f"Its bit rate is that of the video packets in {path}, without the container.",), info)
    return _Coded(path.stat().st_size, (f"Its bit rate is that of the whole length of {path}.",), info)


def _coded(clip: MediaInfo, bitstream: Path | None) -> _Coded:
    """An uncompressed clip's length says nothing of the encoder that it came through."""
    if bitstream:
        return _bitstream(bitstream)
    return _Coded(None if clip.codec in _UNCOMPRESSED else clip.coded_bytes)


def _stated_rate(info: MediaInfo, file: MediaFile, stream: MediaInfo | None = None) -> Fraction | None:
    """A decoder writes the rate that it assumed for a `stream` into its Y4M, where it only looks stated."""
    is_passed_on = stream and stream.fps_assumed and stream.fps == info.fps and not is_raw(file.name)
    return file.raw.fps if info.fps_assumed or is_passed_on else info.fps


def _borrowed(fps: Fraction, clip: MediaInfo, source: MediaInfo) -> str:
    note = f"No frame rate is stated for it, so its bit rate is at its source's {format_rate(fps)} frames/s."
    if clip.frames == source.frames:
        return note
    return f"{note} It has {clip.frames} frames to the source's {source.frames}: if its rate differs, give it."


def coding(
    measured: Measured, clip_file: MediaFile, source_file: MediaFile, bitstream: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """The facts, and notes on them. Bits are counted per pixel of the source, so that sizes can be compared."""
    clip, source = measured.clip_info, measured.source_info
    assert clip is not None
    assert source is not None
    coded = _coded(clip, bitstream)
    size, notes, fps = coded.size, list(coded.notes), _stated_rate(clip, clip_file, coded.info)
    if not fps and not clip.is_still:
        fps = _stated_rate(source, source_file)
        if size:
            notes.append(_borrowed(fps, clip, source) if fps else _NO_RATE)
    facts = {
        "codec": clip.codec,
        "width": clip.width,
        "height": clip.height,
        "fps": float(fps) if fps else None,
        "bytes": size,
        "kbps": size * 8 / 1000 / float(clip.frames / fps) if size and fps else None,
        "bpp": size * 8 / (source.width * source.height * clip.frames) if size else None,
    }
    return facts, notes
