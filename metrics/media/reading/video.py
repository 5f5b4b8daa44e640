"""Probing and decoding of video files."""

from __future__ import annotations

import re
from array import array
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

import av
import numpy as np
from av.container import InputContainer

from metrics.media.convert import convert
from metrics.media.files import MAX_PIXELS, UNEVEN, MediaError, MediaFile, MediaInfo, check_length, check_size
from metrics.media.picture import MATRIX_OF_CODE, Layout, Picture, from_frame, layout_of, turn
from metrics.media.reading import film_grain, formats, raw

# Only formats that hold their own pictures. Playlists and concat scripts, which name other files, are not here.
CONTAINERS = (
    "mov,matroska,avi,mpegts,yuv4mpegpipe,mpeg,mxf,ivf,nut,flv,asf,ogg,rm,dv,wtv,gxf,gif,apng,"
    "h264,hevc,vvc,evc,apv,mpegvideo,m4v,h261,h263,obu,av1,vc1,dirac,dnxhd,cavsvideo,mjpeg,jpeg_pipe"
)
_PLAYLIST_STARTS = (b"#EXTM3U", b"ffconcat", b"file ", b"[playlist]")
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_PRIMARIES = {0: "", 1: "BT.709", 2: "", 9: "BT.2020", 12: "P3-D65"}


@dataclass
class Damage:
    """What came up in decoding: the `frames` that were concealed or skipped, and how many were `resized`.

    `times` has each decoded frame's, in seconds, where it had one.
    """

    frames: int = 0
    resized: int = 0
    times: array[float] = field(default_factory=lambda: array("d"))


@dataclass
class _Packets:
    count: int = 0
    shown: int = 0
    size: int = 0
    end: int = 0
    last_is_corrupt: bool = False
    times: list[int] = field(default_factory=list)
    end_seconds: float = 0.0
    keys: int = 0


@contextmanager
def open_video(file: MediaFile, threads: int = 1) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    is_raw = raw.is_raw(file.name) and not _head(file).startswith(b"YUV4MPEG2")
    options = raw.demuxer_options(file)[0] if is_raw else {"format_whitelist": CONTAINERS}
    try:
        container = av.open(
            f"file:{file.path.absolute()}",
            "r",
            format="rawvideo" if is_raw else None,
            container_options=options | {"protocol_whitelist": "file"},
            options={"max_pixels": str(2 * MAX_PIXELS)},
            metadata_errors="replace",
        )
    except av.FFmpegError:
        raise MediaError(file.name, _why_unreadable(_head(file))) from None
    with container:
        stream = _main_track(container)
        if stream is None and "mov" in container.format.name and _boxes_overrun(file, file.path.stat().st_size):
            raise MediaError(file.name, "the video is cut short: it ends within its index.")
        if stream is None:
            raise MediaError(file.name, f"it has no video track. It is a file of {container.format.long_name}.")
        if stream.codec_context is None:
            raise MediaError(
                file.name,
                f"its video, in {container.format.long_name}, is in a codec that this build of FFmpeg cannot decode.",
            )
        check_size(file.name, stream.codec_context.width, stream.codec_context.height)
        stream.codec_context.thread_count = threads
        stream.codec_context.thread_type = "AUTO"
        stream.codec_context.options = {"max_pixels": str(2 * MAX_PIXELS)}
        if not file.film_grain:
            film_grain.leave_off(stream)
        try:
            yield container, stream
        except av.FFmpegError as error:
            raise MediaError(file.name, f"the video is cut short or damaged ({error.strerror}).") from None


def _main_track(container: InputContainer) -> av.VideoStream | None:
    """Never a cover. A poster is a track of one frame, and a preview is smaller than the main track."""
    flags = av.stream.Disposition

    def rank(stream: av.VideoStream) -> tuple[bool, bool, int, bool]:
        codec, length = stream.codec_context, _seconds(stream)
        is_brief = stream.frames == 1 or bool(stream.disposition & (flags.still_image | flags.timed_thumbnails))
        is_long = length is None or length > 0.5 * max(filter(None, lengths), default=0)
        return (
            not is_brief,
            is_long,
            codec.width * codec.height if codec else 0,
            bool(stream.disposition & flags.default),
        )

    tracks = [each for each in container.streams.video if not each.disposition & flags.attached_pic]
    lengths = [_seconds(each) for each in tracks]
    return max(tracks, key=rank, default=None)


def _seconds(stream: av.VideoStream) -> float | None:
    """Matroska gives a track's length only in a tag."""
    if clock := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):
        return sum(float(each) * unit for each, unit in zip(clock.groups(), (3600, 60, 1), strict=True))
    return float(stream.duration * stream.time_base) if stream.duration and stream.time_base else None


def _head(file: MediaFile) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(256)


def _why_unreadable(head: bytes) -> str:
    if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(_PLAYLIST_STARTS) or b"<MPD" in head:
        return "it is a playlist, which only names other files. Give the media file itself."
    if head[4:8] == b"ftyp":
        return "the video is cut short or damaged: its index (the moov box) is missing or incomplete."
    if head.startswith((b"\x1a\x45\xdf\xa3", b"YUV4MPEG2")) or head[8:12] == b"AVI ":
        return "the video is cut short or damaged: its header cannot be read."
    if name := formats.named(head):
        return f"it is {name}, which is not a video or picture in a format that vqweb reads."
    return "it is not a video or picture in a format that vqweb reads."


def probe_video(file: MediaFile) -> MediaInfo:
    """Reads the container through and decodes one frame, so `frames` counts packets."""
    notes: list[str] = []
    with open_video(file) as (container, stream):
        check_length(file.name, stream.frames if container.format.name != "avi" else 0)
        if container.format.name == "rawvideo":
            options, notes = raw.demuxer_options(file)
            packets = _Packets(shown=raw.count_frames(file, options), size=file.path.stat().st_size)
            fps = Fraction(options["framerate"])
        else:
            packets = _scan(file, container, stream)
            _check_whole(file, container, stream, packets)
            fps = _frame_rate(stream, packets.times, notes)
    with open_video(file) as (container, stream):
        frame = next(decode_frames(container, stream, Damage()), None)
        if frame is None:
            raise MediaError(file.name, "the video is cut short or damaged: no frame can be decoded.")
        check_size(file.name, frame.width, frame.height)
        if max(component.bits for component in frame.format.components) > 16:
            raise MediaError(file.name, "its samples are floating-point; 8 to 16 bits can be measured.")
        turning = _turning(frame)
        if any(turning):
            notes.append("It was turned as its rotation flag asks.")
        if (
            tracks := sum(
                not each.disposition & av.stream.Disposition.attached_pic and each.frames != 1
                for each in container.streams.video
            )
        ) > 1:
            notes.append(f"It has {tracks} video tracks. The main one was read: number {stream.index + 1} in the file.")
        picture = _picture(frame, layout_of(frame), turning)
        return MediaInfo(
            *picture.size,
            picture.layout,
            stream.codec_context.codec.canonical_name,
            frames=packets.shown,
            fps=fps,
            coded_bytes=packets.size,
            range_tagged=frame.color_range != 0 or picture.layout.model == "rgb",
            interlaced=bool(frame.interlaced_frame),
            pixel_aspect=float(stream.sample_aspect_ratio or 1),
            hdr=frame.color_trc in _HDR_TRANSFERS,
            notes=tuple(notes),
            picture_types=_picture_types(packets, bool(stream.codec_context.has_b_frames)),
            matrix_tagged=frame.colorspace in MATRIX_OF_CODE,
            transfer=_HDR_TRANSFERS.get(frame.color_trc, ""),
            primaries=_PRIMARIES.get(frame.color_primaries, "other") if frame.color_trc in _HDR_TRANSFERS else "",
            film_grain=stream.codec_context.codec.canonical_name == "av1" and has_film_grain(file),
            fps_assumed=not _states_rate(file, container, stream),
        )


def _is_bare(container: InputContainer) -> bool:
    """Whether it is an elementary stream, which has no time stamps."""
    no_times: int = av.format.Flags.no_timestamps.value  # type: ignore[assignment]
    return bool(container.format.flags & no_times) or container.format.name == "jpeg_pipe"


def _states_rate(file: MediaFile, container: InputContainer, stream: av.VideoStream) -> bool:
    """Where none is stated, FFmpeg's readers report 25 frames/s as if it were."""
    if container.format.name == "rawvideo":
        return raw.known_format(file).fps is not None
    if container.format.name == "yuv4mpegpipe":
        return bool(re.search(rb" F[1-9]\d*:[1-9]", _head(file).partition(b"\n")[0]))
    return not _is_bare(container) or bool(stream.codec_context.framerate)


def bytes_in_track(file: MediaFile) -> int | None:
    """Those of a container's video packets, even in a codec that cannot be decoded. None if it is no such file."""
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "file"}
    try:
        with av.open(f"file:{file.path.absolute()}", container_options=options, metadata_errors="replace") as container:
            stream = None if _is_bare(container) else _main_track(container)
            return _scan(file, container, stream).size if stream else None
    except (av.FFmpegError, MediaError):
        return None


def has_film_grain(file: MediaFile) -> bool:
    with open_video(file) as (container, stream):
        return film_grain.is_in(container, stream)


def _picture_types(packets: _Packets, may_reorder: bool) -> str:
    if packets.keys == packets.count:
        return "I" if packets.count else ""
    is_reordered = packets.times != sorted(packets.times) if packets.times else may_reorder
    return "IPB" if is_reordered else "IP"


def _scan(file: MediaFile, container: InputContainer, stream: av.VideoStream) -> _Packets:
    packets = _Packets()
    for packet in container.demux():
        if not packet.size:
            continue
        time = packet.pts if packet.pts is not None else packet.dts
        if time is not None and packet.time_base:
            packets.end_seconds = max(packets.end_seconds, float((time + (packet.duration or 0)) * packet.time_base))
        if packet.stream.index != stream.index:
            continue
        packets.count += 1
        packets.keys += packet.is_keyframe
        packets.size += packet.size
        packets.end = (packet.pos or 0) + packet.size
        packets.last_is_corrupt = packet.is_corrupt
        if not packet.is_discard:
            packets.shown += 1
            if packet.pts is not None:
                packets.times.append(packet.pts)
        check_length(file.name, packets.shown)
    return packets


def _check_whole(file: MediaFile, container: InputContainer, stream: av.VideoStream, packets: _Packets) -> None:
    """FFmpeg reads a cut file up to the cut and reports no error, so each container's own promise is checked."""
    kind = container.format.name.split(",")[0]
    head, size = _head(file), file.path.stat().st_size
    sign = None
    if kind == "yuv4mpegpipe" and packets.end < size:
        sign = "its last frame is incomplete"
    elif kind == "mov" and _boxes_overrun(file, size):
        sign = "it ends before the data that its index lists"
    elif kind == "avi" and int.from_bytes(head[4:8], "little") + 8 > size and head[4:8] != b"\xff" * 4:
        sign = "it is shorter than its header says"
    elif kind == "matroska" and _matroska_end(head) > size:
        sign = f"it has {size:,} of the {_matroska_end(head):,} bytes that its header promises"
    elif kind == "mpegts" and all(size % length for length in (188, 192, 204)):
        sign = "it ends in the middle of a transport packet"
    elif kind in ("mov", "ivf", "avi", "flv", "nut", "mxf") and packets.last_is_corrupt:
        sign = "its last frame is incomplete"
    elif kind == "mov" and any(entry.pos + entry.size > size for entry in stream.index_entries[-1:]):
        sign = "it ends before the data that its index lists"
    if sign or not packets.count:
        raise MediaError(file.name, f"the video is cut short: {sign or 'it holds no frame'}.")


def _boxes_overrun(file: MediaFile, length: int) -> bool:
    """Whether one of an MP4 file's boxes of pictures or index claims to run past its end."""
    position = 0
    with file.path.open("rb") as stream:
        while position + 8 <= length:
            stream.seek(position)
            header = stream.read(16)
            size = int.from_bytes(header[:4])
            size = int.from_bytes(header[8:]) if size == 1 else size
            if size < 8:
                return False
            position += size
            if position > length:
                return header[4:8] in (b"mdat", b"moof", b"moov")
    return False


def _matroska_end(head: bytes) -> int:
    """Where the Segment element says it ends; 0 if it was written as a stream, with no size (RFC 8794, 6.2)."""
    start = head.find(b"\x18\x53\x80\x67") + 4
    if start < 4 or start + 8 > len(head):
        return 0
    width = 9 - head[start].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(head[start : start + width]) & unknown
    return 0 if size == unknown else start + width + size


def _frame_rate(stream: av.VideoStream, times: list[int], notes: list[str]) -> Fraction:
    declared = [Fraction(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
    if len(times) < 3 or not stream.time_base or max(times) == min(times):
        return declared[0] if declared else Fraction(25)
    steps = np.diff(np.sort(times))
    measured = Fraction(len(steps), int(steps.sum())) / stream.time_base
    if steps.max() - steps.min() > max(1, 0.25 * float(np.median(steps))):
        notes.append(UNEVEN)
    # Coarse time stamps (Matroska counts milliseconds) blur the measured rate, so a declared one that fits is kept.
    tolerance = max(0.002, 1.5 / int(steps.sum()))
    return next((rate for rate in declared if abs(rate / measured - 1) < tolerance), measured.limit_denominator(1001))


def decode_frames(container: InputContainer, stream: av.VideoStream, damage: Damage) -> Iterator[av.VideoFrame]:
    for packet in container.demux(stream):
        try:
            frames = stream.codec_context.decode(packet if packet.size else None)
        except av.InvalidDataError:
            damage.frames += 1
            continue
        except av.EOFError:
            return
        for frame in frames:
            damage.frames += frame.is_corrupt
            yield frame


def first_field(file: MediaFile) -> str:
    """ "tff" or "bff". PyAV does not show a frame's flag, and containers often lack it, so a filter is asked."""
    with open_video(file) as (container, stream):
        frame, graph = next(decode_frames(container, stream, Damage())), av.filter.Graph()
        select = graph.add("select", "eq(interlace_type,BOTTOMFIRST)")
        graph.link_nodes(graph.add_buffer(template=stream), select, graph.add("buffersink")).configure()
        graph.vpush(frame)
        try:
            graph.vpull()
        except av.BlockingIOError:
            return "tff"
        return "bff"


def _turning(frame: av.VideoFrame) -> tuple[int, int, int]:
    """The display matrix as the arguments of `turn`: quarter turns and mirrorings."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 0, 0, 0
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5]
    return (1, int(b < 0), int(c < 0)) if abs(b) > abs(a) else (0, int(d < 0), int(a < 0))


def _picture(frame: av.VideoFrame, layout: Layout, turning: tuple[int, int, int]) -> Picture:
    picture = from_frame(frame, layout)
    if not any(turning):
        return picture
    if turning[0]:
        layout = replace(layout, shift_x=layout.shift_y, shift_y=layout.shift_x)
    return Picture(tuple(turn(plane, *turning) for plane in picture.planes), layout)


def read_video(
    file: MediaFile, threads: int = 1, damage: Damage | None = None, own_sizes: bool = False
) -> Generator[Picture]:
    """Every frame in display order, in the first one's layout and, unless `own_sizes` is set, at its size."""
    damage = damage or Damage()
    with open_video(file, threads) as (container, stream):
        for index, frame in enumerate(decode_frames(container, stream, damage)):
            if index == 0:
                form, layout, turning = frame.format.name, layout_of(frame), _turning(frame)
            check_size(file.name, frame.width, frame.height)
            picture = _picture(frame, layout if frame.format.name == form else layout_of(frame), turning)
            if index == 0:
                first = picture
            elif (picture.size, picture.layout) != (first.size, first.layout):
                damage.resized += 1
                picture = convert(picture, first.layout, None if own_sizes else first.size)
            if frame.pts is not None and stream.time_base:
                damage.times.append(frame.pts * stream.time_base.numerator / stream.time_base.denominator)
            yield picture


def seek_video(file: MediaFile, index: int, frames: int) -> Picture | None:
    """Frame `index` without decoding all before it, or None unless the time stamps leave no doubt which that is."""
    with open_video(file, threads=0) as (container, stream):
        size = stream.codec_context.width, stream.codec_context.height
        if container.format.name in ("rawvideo", "yuv4mpegpipe"):
            times = list(range(frames))
        else:
            times = sorted(set(_scan(file, container, stream).times))
        if len(times) != frames:
            return None
        try:
            container.seek(times[index], stream=stream)
        except av.FFmpegError:
            return None
        for count, frame in enumerate(decode_frames(container, stream, Damage())):
            if frame.pts is None or frame.pts > times[index] or frame.is_corrupt or not (count or frame.key_frame):
                return None
            if frame.pts == times[index]:
                is_other = (frame.width, frame.height) != size
                return None if is_other or any(_turning(frame)) else from_frame(frame, layout_of(frame))
    return None
