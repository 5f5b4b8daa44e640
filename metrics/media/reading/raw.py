"""Headerless YUV: its format from its owner or its name, checked against its bytes."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import av
import numpy as np

from metrics.media.files import MediaError, MediaFile, RawFormat, check_length, check_size

SUFFIXES = (".yuv", ".raw", ".nv12", ".i420", ".uyvy")
_NAMED_SIZES = {
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
_COMMON_RATES = {24, 25, 30, 50, 60, 100, 120}
_ALIASES = {"i420": "yuv420p", "p010": "p010le", "uyvy": "uyvy422", "yuyv": "yuyv422", "yuy2": "yuyv422"}
_START, _END = r"(?<![a-z0-9])", r"(?![a-z0-9])"


class RawFormatNeeded(MediaError):
    """The owner must say, or correct, how a raw file is laid out."""


def is_raw(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([1-9]\d{0,5})\s*[xX×]\s*([1-9]\d{0,5})\s*", text)
    if not match:
        raise ValueError(f"“{text}” is not a size such as 1920x1080")
    return int(match[1]), int(match[2])


def parse_rate(text: str) -> Fraction:
    """A rate such as 25, 30000/1001 or 29.97, the last being the customary spelling of the second."""
    match = re.fullmatch(r"\d{1,6}([.,]\d{1,9}|/[1-9]\d{0,5})?", text.strip())
    rate = Fraction(match[0].replace(",", ".")) if match else Fraction(0)
    if not 0 < rate <= 1000:
        raise ValueError(f"“{text}” is not a frame rate such as 25, 29.97 or 30000/1001")
    ntsc = Fraction(round(rate) * 1000, 1001)
    return ntsc if rate.denominator > 1 and abs(rate - ntsc) < 0.005 else rate.limit_denominator(1001)


def parse_pix_fmt(text: str) -> str:
    name = text.strip().lower()
    try:
        return av.VideoFormat(_ALIASES.get(name, name)).name
    except ValueError:
        raise ValueError(f"“{text}” is not a pixel format such as yuv420p or yuv422p10le") from None


def parse_format(text: str) -> RawFormat:
    """Any of a size, a pixel format and a frame rate, in any order, as in 1920x1080,yuv420p10le,50."""
    parsers = {"size": parse_size, "fps": parse_rate, "pix_fmt": parse_pix_fmt}
    said: dict[str, Any] = {}
    for part in map(str.strip, text.split(",")):
        is_size, is_rate = re.fullmatch(r"\d+\s*[xX×]\s*\d+", part), re.fullmatch(r"[\d./]+", part)
        field = "size" if is_size else "fps" if is_rate else "pix_fmt"
        if field in said:
            raise ValueError(f"“{text}” is not one size, pixel format and rate, such as 1920x1080,yuv420p10le,50")
        said[field] = parsers[field](part)
    return RawFormat(**said)


def completed(first: RawFormat, second: RawFormat) -> RawFormat:
    """The `second` counts only for what the `first` leaves open."""
    return RawFormat(first.size or second.size, first.pix_fmt or second.pix_fmt, first.fps or second.fps)


def format_in_name(name: str) -> RawFormat:
    """What a name such as BasketballPass_416x240_50.yuv or src_576x324.yuv420p10le.yuv says.

    Its folders count only for what the file's own name leaves out.
    """
    own, whole = (_format_in(text.lower()) for text in (name.rpartition("/")[2], name))
    return completed(own, whole)


def _format_in(name: str) -> RawFormat:
    size = None
    if match := re.search(r"(?<!\d)([1-9]\d{1,4})[x×]([1-9]\d{1,4})(?!\d)", name):
        size = int(match[1]), int(match[2])
    elif match := re.search(rf"{_START}({'|'.join(_NAMED_SIZES)})(?![a-z])", name):
        size = _NAMED_SIZES[match[1]]
    return RawFormat(size, _pix_fmt_in(name), rate_in(name))


def _pix_fmt_in(name: str) -> str | None:
    if match := re.search(rf"{_START}(nv12|nv21|i420|p010|uyvy|yuyv|yuy2|gray(?:1[026])?)(?:le|422)?{_END}", name):
        return parse_pix_fmt(match[1])
    chroma = re.search(rf"{_START}(?:yuv|p)?(420|422|444)(?:p(10|12|14|16)?(le|be)?)?{_END}", name)
    depth = re.search(rf"{_START}(8|10|12|14|16)[-_]?(?:bits?|b){_END}", name)
    if not chroma and not depth:
        return None
    bits = (chroma and chroma[2]) or (depth and depth[1]) or "8"
    order = (chroma and chroma[3]) or "le"
    return f"yuv{chroma[1] if chroma else 420}p" + ("" if bits == "8" else f"{bits}{order}")


def rate_in(name: str) -> Fraction | None:
    if match := re.search(r"(?<![\d.])([1-9]\d{0,2}(?:\.\d{1,3})?)[-_]?(?:fps|hz)", name):
        return parse_rate(match[1])
    # A bare number after the size is a rate only if it is a usual one: it might be a QP or a frame count.
    match = re.search(rf"(?:\d[x×]\d+[_@p-]|(?:720|1080|2160)p)(\d{{2,3}}(?:\.9\d+)?){_END}", name)
    return parse_rate(match[1]) if match and round(float(match[1])) in _COMMON_RATES else None


def known_format(file: MediaFile) -> RawFormat:
    """What the owner gave, completed from the name."""
    return completed(file.raw, format_in_name(file.name))


def demuxer_options(file: MediaFile) -> tuple[dict[str, str], list[str]]:
    """Options for FFmpeg's rawvideo reader, and a note for each thing that had to be assumed."""
    known = known_format(file)
    if known.size is None:
        raise RawFormatNeeded(file.name, "raw YUV has no header and this name gives no size. Give its size.")
    check_size(file.name, *known.size)
    notes = []
    if known.pix_fmt is None:
        notes.append("No pixel format was given for this raw file, so it was read as 8-bit 4:2:0 (yuv420p).")
    if known.fps is None:
        notes.append("No frame rate was given for this raw file, so it was read as 25 frames/s.")
    options = {
        "video_size": "{}x{}".format(*known.size),
        "pixel_format": known.pix_fmt or "yuv420p",
        "framerate": str(known.fps or 25),
    }
    return options, notes


def bytes_in_frame(form: av.VideoFormat) -> int:
    if form.is_planar:
        return sum(part.width * part.height for part in form.components) * (1 if form.components[0].bits <= 8 else 2)
    return -(-form.width * form.padded_bits_per_pixel // 8) * form.height


def count_frames(file: MediaFile, options: dict[str, str]) -> int:
    """The number of frames, once the file's length and values agree with the format."""
    width, height = parse_size(options["video_size"])
    form = av.VideoFormat(options["pixel_format"], width, height)
    bits, frame_bytes = form.components[0].bits, bytes_in_frame(form)
    length = file.path.stat().st_size
    frames, rest = divmod(length, frame_bytes)
    described = f"{width}×{height} {form.name}"
    if rest:
        raise RawFormatNeeded(
            file.name,
            f"its {length:,} bytes are not a whole number of {described} frames ({frame_bytes:,} bytes each): "
            "it is cut short, or the size or pixel format is wrong.",
        )
    check_length(file.name, frames)
    # A 10-bit file is exactly as long as an 8-bit one of twice the frames, so the length alone cannot tell.
    words = np.fromfile(file.path, "<u2", width * height // 2, offset=frames // 4 * 2 * frame_bytes)
    if bits == 8 and words.size >= 64 and words.max() < 4096 and (words & 255).max() > 31:
        raise RawFormatNeeded(file.name, f"it holds 10- or 12-bit samples, not {described}. Give its pixel format.")
    if 8 < bits < 16 and re.fullmatch(r"(yuv|gray).*le", form.name) and words.max(initial=0) >> bits:
        raise RawFormatNeeded(file.name, f"it holds values too large for {described}. Give its pixel format.")
    return frames
