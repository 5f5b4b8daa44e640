"""A clip's own stream, rewrapped for a browser with nothing left in it that tells how it was made."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import closing
from fractions import Fraction
from itertools import zip_longest
from pathlib import Path

import av
import numpy as np
from av.bitstream import BitStreamFilterContext

from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.picture import CODE_OF_MATRIX, FULL_RANGE, LIMITED_RANGE, Picture
from metrics.media.read import read_pictures
from metrics.media.reading.video import Damage, open_video

# Those that every decoder of the codec has.
_PROFILES = {
    "h264": ("Baseline", "Constrained Baseline", "Main", "High"),
    "hevc": ("Main",),
    "vp9": ("Profile 0",),
    "av1": ("Main",),
}
# Apple's systems play HEVC only as hvc1, whose parameter sets are in the file's header.
_TAGS = {"h264": "avc1", "hevc": "hvc1", "vp9": "vp09", "av1": "av01"}
_HEADER_UNITS = {"hevc": "32-34", "av1": "1"}
# VP9 has its own names for matrices, and a decoder may believe the stream rather than the container.
_VP9_SPACES = {"bt709": "bt709", "bt601": "smpte170", "bt2020": "bt2020"}
_BT709_PRIMARIES = 1
# Browsers show values tagged sRGB as they stand. Under BT.709's own tag, Apple's systems apply another gamma.
_SRGB_TRANSFER = 13


def rewrap(
    clip: MediaFile, source: MediaInfo, frames: int, shown: Iterable[Picture], path: Path, most_mbps: float
) -> bool:
    """Writes the stream with its source's rate and tags. True only if it then decodes to `shown`, bit for bit."""
    try:
        return copy(clip, source, frames, path, most_mbps) and decodes_to(path, shown)
    except MediaError:
        return False


def _filters(codec_name: str, source: MediaInfo) -> str:
    """They keep only pictures and parameter sets, and set the tags. SEI and metadata hold the encoder's settings."""
    assert source.fps
    matrix, is_full = CODE_OF_MATRIX[source.layout.matrix], source.layout.full_range
    colours = f"{_BT709_PRIMARIES}:transfer_characteristics={_SRGB_TRANSFER}:matrix_coefficients={matrix}"
    usability = (
        f"sample_aspect_ratio=1/1:chroma_sample_loc_type=0:video_full_range_flag={is_full:d}:colour_primaries={colours}"
    )
    levels = "pc" if is_full else "tv"
    return {
        "h264": f"filter_units=pass_types=1|5|7|8,h264_metadata={usability}:tick_rate={2 * source.fps}",
        # Not every decoder crops at the left or the top. A stream that needs it now fails the comparison.
        "hevc": "filter_units=pass_types=0-9|16-21|36,"
        f"hevc_metadata={usability}:tick_rate={source.fps}:crop_left=0:crop_top=0",
        "vp9": f"vp9_metadata=color_space={_VP9_SPACES[source.layout.matrix]}:color_range={levels}",
        "av1": "filter_units=pass_types=1|3|4|6|7,"
        f"av1_metadata=color_primaries={colours}:color_range={levels}:chroma_sample_position=vertical"
        f":tick_rate={source.fps}",
    }[codec_name]


def copy(
    clip: MediaFile, source: MediaInfo, frames: int, path: Path, most_mbps: float = math.inf, codec_name: str = "h264"
) -> bool:
    """False, with nothing written, unless the clip is a plain stream of this codec, size and length.

    Each packet must show one frame, so a hidden frame of VP9 or AV1 must share a shown one's packet, as is usual.
    """
    assert source.fps
    with open_video(clip) as (container, stream):
        codec = stream.codec_context
        is_plain = codec.codec.canonical_name == codec_name and codec.profile in _PROFILES[codec_name]
        if not is_plain or (codec.width, codec.height) != source.size:
            return False
        listed = [(each.pts, each.size, each.is_keyframe) for each in container.demux(stream) if each.size]
    times = [time for time, _, _ in listed if time is not None]
    mbps = 8e-6 * sum(size for _, size, _ in listed) * source.fps / frames
    if not len(set(times)) == len(listed) == frames or not listed[0][2] or mbps > most_mbps:
        return False
    places = np.argsort(np.argsort(times))
    delay = int((np.arange(frames) - places).max())
    matrix, is_full = CODE_OF_MATRIX[source.layout.matrix], source.layout.full_range
    options = {"fflags": "+bitexact", "movflags": "+faststart"}
    with (
        open_video(clip) as (container, stream),
        av.open(f"file:{path.absolute()}", "w", container_options=options) as out,
    ):
        track = out.add_stream_from_template(stream, opaque=True)
        track.metadata.clear()
        cleaner = BitStreamFilterContext(_filters(codec_name, source), stream, track)
        codec = track.codec_context
        if codec_name in _HEADER_UNITS and codec.extradata:  # which the filters leave as it is
            header_cleaner = BitStreamFilterContext(f"filter_units=pass_types={_HEADER_UNITS[codec_name]}", track)
            codec.extradata = b"".join(map(bytes, header_cleaner.filter(av.Packet(codec.extradata))))
        codec.codec_tag = _TAGS[codec_name]
        codec.color_primaries, codec.color_trc, codec.colorspace = _BT709_PRIMARIES, _SRGB_TRANSFER, matrix
        codec.color_range, codec.sample_aspect_ratio = FULL_RANGE if is_full else LIMITED_RANGE, Fraction(1)
        track.time_base = Fraction(1, source.fps.numerator)
        packets = (packet for each in container.demux(stream) if each.size for packet in cleaner.filter(each))
        for index, (packet, place) in enumerate(zip(packets, places, strict=False)):
            packet.stream, packet.time_base = track, 1 / source.fps
            packet.pts, packet.dts, packet.duration = int(place), index - delay, 1
            if codec_name == "hevc" and place != index:
                packet.is_keyframe = False  # in an open GOP, a seek to here would lose the frames that lead it
            out.mux(packet)
    return True


def decodes_to(path: Path, shown: Iterable[Picture]) -> bool:
    """Each decoder conceals damage in its own way, and browsers deinterlace in theirs, so neither may occur."""
    file, damage = MediaFile.of(path), Damage()
    with open_video(file) as (container, stream):
        if next(container.decode(stream)).interlaced_frame:
            return False
    with closing(read_pictures(file, 1, damage)) as pictures:
        for ours, wanted in zip_longest(pictures, shown):
            if not ours or not wanted or damage.frames or not all(map(np.array_equal, ours.planes, wanted.planes)):
                return False
    return True
