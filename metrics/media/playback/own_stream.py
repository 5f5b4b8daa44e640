"""A clip's own H.264 stream, rewrapped for a browser with nothing left in it that tells how it was made."""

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

# Those that every browser and every hardware decoder has.
_PROFILES = ("Baseline", "Constrained Baseline", "Main", "High")
# All but slices and parameter sets. SEI holds the encoder's settings, and filler its padding.
_KEPT_UNITS = "filter_units=pass_types=1|5|7|8"
_BT709_PRIMARIES = 1
# Browsers show values tagged sRGB as they stand. Under BT.709's own tag, Apple's systems apply another gamma.
_SRGB_TRANSFER = 13


def rewrap(
    clip: MediaFile, source: MediaInfo, frames: int, shown: Iterable[Picture], path: Path, most_mbps: float
) -> bool:
    """Writes the stream with its source's rate and tags. True only if it then decodes to `shown`, bit for bit."""
    try:
        return copy(clip, source, frames, path, most_mbps) and _decodes_to(path, shown)
    except MediaError:
        return False


def copy(clip: MediaFile, source: MediaInfo, frames: int, path: Path, most_mbps: float = math.inf) -> bool:
    """False, with nothing written, unless the clip is plain H.264 of this size and length."""
    assert source.fps
    with open_video(clip) as (container, stream):
        codec = stream.codec_context
        is_plain = codec.codec.canonical_name == "h264" and codec.profile in _PROFILES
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
    tags = (
        f"h264_metadata=sample_aspect_ratio=1/1:chroma_sample_loc_type=0:video_full_range_flag={is_full:d}"
        f":colour_primaries={_BT709_PRIMARIES}:transfer_characteristics={_SRGB_TRANSFER}:matrix_coefficients={matrix}"
        f":tick_rate={2 * source.fps}"
    )
    options = {"fflags": "+bitexact", "movflags": "+faststart"}
    with (
        open_video(clip) as (container, stream),
        av.open(f"file:{path.absolute()}", "w", container_options=options) as out,
    ):
        track = out.add_stream_from_template(stream)
        track.metadata.clear()
        cleaner = BitStreamFilterContext(f"{_KEPT_UNITS},{tags}", stream, track)
        codec = track.codec_context
        codec.codec_tag = "avc1"
        codec.color_primaries, codec.color_trc, codec.colorspace = _BT709_PRIMARIES, _SRGB_TRANSFER, matrix
        codec.color_range, codec.sample_aspect_ratio = FULL_RANGE if is_full else LIMITED_RANGE, Fraction(1)
        track.time_base = Fraction(1, source.fps.numerator)
        packets = (packet for each in container.demux(stream) if each.size for packet in cleaner.filter(each))
        for index, (packet, place) in enumerate(zip(packets, places, strict=False)):
            packet.stream, packet.time_base = track, 1 / source.fps
            packet.pts, packet.dts, packet.duration = int(place), index - delay, 1
            out.mux(packet)
    return True


def _decodes_to(path: Path, shown: Iterable[Picture]) -> bool:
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
