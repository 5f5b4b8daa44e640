"""VP9, AV1 and HEVC streams, which go only to a station that proves that it decodes them to the measured pictures."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import TypedDict

import av

from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.picture import CODE_OF_MATRIX, Picture
from metrics.media.playback import own_stream
from metrics.media.read import Progress, read_pictures
from metrics.media.reading.video import open_video

LABELS = {"av1": "AV1", "hevc": "HEVC", "vp9": "VP9"}
TYPE_OF_CODEC = {codec: f"video/x-vqweb-{codec}" for codec in LABELS}
"""Each is an MP4 file. A type of its own keeps it from whatever expects H.264."""
CODEC_OF_TYPE = {content_type: codec for codec, content_type in TYPE_OF_CODEC.items()}


class SampleSum(TypedDict):
    """The CRC-32 of one frame's Y, U and V planes, and the tags that turn them into colours."""

    frame: int
    sum: int
    matrix: int
    fullRange: bool


def rewrap(
    clip: MediaFile, source: MediaInfo, frames: int, shown: Iterable[Picture], path: Path, most_mbps: float
) -> str | None:
    """The clip's codec, if it is one of these and what was written decodes to `shown`, bit for bit."""
    if source.width % 2 or source.height % 2:  # hardware decoders round such a size, each in its own way
        return None
    try:
        with open_video(clip) as (_, stream):
            codec = stream.codec_context.codec.canonical_name
        if codec not in LABELS or not own_stream.copy(clip, source, frames, path, most_mbps, codec):
            return None
        return codec if _is_plain(path, source) and own_stream.decodes_to(path, shown) else None
    except (MediaError, av.FFmpegError):
        return None


def _is_plain(path: Path, source: MediaInfo) -> bool:
    """Whether nothing is left to a browser's choice. Side data is film grain, a turn, or a profile of colours."""
    file = MediaFile.of(path)
    with open_video(file) as (container, stream):
        stream.codec_context.options |= {"export_side_data": "film_grain"}
        for frame in container.decode(stream):
            is_usual = frame.format.name in ("yuv420p", "yuvj420p") and (frame.width, frame.height) == source.size
            if not is_usual or frame.interlaced_frame or len(frame.side_data):
                return False
    with closing(read_pictures(file)) as pictures:
        layout = next(pictures).layout
    return (layout.matrix, layout.full_range) == (source.layout.matrix, source.layout.full_range)


def repacked(path: Path, frames: int, fps: Fraction, threads: int) -> Iterator[bytes]:
    """A rewrapped stream of any codec as packed frames, in pieces. They are the same bytes each time."""
    from metrics.media.playback.packed import packed  # loads Numba, which a web process seldom needs

    with closing(read_pictures(MediaFile.of(path), threads)) as pictures:
        yield from packed(pictures, frames, fps)


def write_repacked(stream: Path, frames: int, fps: Fraction, path: Path, threads: int, progress: Progress) -> None:
    with path.open("wb") as file:
        for index, piece in enumerate(repacked(stream, frames, fps, threads)):
            progress(index / frames)
            file.write(piece)


def sums_and_packed_size(
    path: Path, frames: int, fps: Fraction, threads: int, progress: Progress | None
) -> tuple[tuple[SampleSum, ...], int]:
    """Errors gather from frame to frame, so the last two are summed. Of any two, one is seldom a key frame."""
    from metrics.media.playback.packed import packed

    wanted, sums = {0, frames // 3, frames - 2, frames - 1}, []

    def pictures() -> Iterator[Picture]:
        for index, picture in enumerate(read_pictures(MediaFile.of(path), threads)):
            if progress:
                progress(index / frames)
            if index in wanted:
                sums.append(_sum_of(picture, index))
            yield picture

    size = sum(map(len, packed(pictures(), frames, fps)))
    return tuple(sums), size


def _sum_of(picture: Picture, index: int) -> SampleSum:
    samples, layout = b"".join(plane.tobytes() for plane in picture.planes), picture.layout
    matrix = CODE_OF_MATRIX[layout.matrix]
    return {"frame": index, "sum": zlib.crc32(samples), "matrix": matrix, "fullRange": layout.full_range}
