"""Writing of video files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path

import av

from metrics.media.picture import CODE_OF_MATRIX, FULL_RANGE, LIMITED_RANGE, Picture, to_frame

_BT709 = 1


def write_video(
    path: Path,
    pictures: Iterable[Picture],
    fps: Fraction,
    codec: str,
    options: Mapping[str, str] | None = None,
    *,
    threads: int = 0,
) -> int:
    """Encodes the pictures, colour tags set, in the container that the suffix names. Returns their number.

    The file holds no date or random id, so the same pictures give the same bytes.
    """
    container_options = {"fflags": "+bitexact"} | ({"movflags": "+faststart"} if path.suffix == ".mp4" else {})
    count = 0
    with av.open(f"file:{path.absolute()}", "w", container_options=container_options) as container:
        stream = container.add_stream(codec, rate=fps, options=dict(options or {}))
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        for picture in pictures:
            if count == 0:
                layout = picture.layout
                encoder.width, encoder.height = picture.size
                encoder.pix_fmt = layout.pix_fmt
                encoder.thread_count = threads
                encoder.color_range = FULL_RANGE if layout.full_range else LIMITED_RANGE
                if layout.model == "yuv":
                    encoder.colorspace = CODE_OF_MATRIX[layout.matrix]
                    # Browsers show BT.709 primaries as they stand; other tags would have them remap the colours.
                    encoder.color_primaries = encoder.color_trc = _BT709
            frame = to_frame(picture)
            frame.pts, frame.time_base = count, 1 / fps
            frame.color_range, frame.colorspace = encoder.color_range, encoder.colorspace
            container.mux(stream.encode(frame))
            count += 1
        if count:
            container.mux(stream.encode(None))
    return count
