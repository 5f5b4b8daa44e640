"""Writing of video files and stills."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from PIL import Image

from metrics.media.files import MediaError
from metrics.media.picture import CODE_OF_MATRIX, FULL_RANGE, LIMITED_RANGE, Picture, to_frame

_BT709 = 1
_FFV1 = "ffv1", {"level": "3"}
_LOSSLESS_H264 = "libx264", {"qp": "0", "preset": "ultrafast"}
_LOSSLESS = {".mkv": _FFV1, ".avi": _FFV1, ".y4m": ("rawvideo", {}), ".mp4": _LOSSLESS_H264}
_LOSSLESS_STILLS = (".png", ".bmp", ".tif", ".tiff")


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
    container_options = {"fflags": "+bitexact"} | {".mp4": {"movflags": "+faststart"}, ".y4m": {"strict": "-1"}}.get(
        path.suffix, {}
    )
    count = 0
    with av.open(f"file:{path.absolute()}", "w", container_options=container_options) as container:
        stream = container.add_stream(codec, rate=fps, options=dict(options or {}))
        assert isinstance(stream, av.VideoStream)
        encoder = stream.codec_context
        for picture in pictures:
            if count == 0:
                layout = picture.layout
                encoder.width, encoder.height = picture.size
                encoder.pix_fmt = "bgr0" if (codec, layout.pix_fmt) == ("ffv1", "gbrp") else layout.pix_fmt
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


def write_lossless(path: Path, pictures: Iterable[Picture], fps: Fraction | None) -> None:
    """A still if there is no `fps`. Refuses a kind of file that could not hold every code value."""
    suffix, pictures = path.suffix.lower(), iter(pictures)
    first = next(pictures)
    if suffix not in (allowed := _LOSSLESS if fps else _LOSSLESS_STILLS):
        raise MediaError(path.name, f"it must be written without loss, so its name must end in {', '.join(allowed)}.")
    if not fps:
        return _write_still(path, first)
    codec, options = _LOSSLESS[suffix]
    if first.layout.model == "rgb" and suffix in (".y4m", ".mp4"):
        raise MediaError(path.name, "RGB video can be written without loss only as .mkv or .avi.")
    is_common = first.layout.pix_fmt == "yuv420p" and not any(side % 2 for side in first.size)
    if suffix == ".mkv" and is_common:
        codec, options = _LOSSLESS_H264  # it decodes several times faster than FFV1
    elif codec == "ffv1" and 2 in (first.layout.shift_x, first.layout.shift_y):
        options = {"level": "1"}  # level 3 cuts a picture into slices, which lose 4:1:1 and 4:1:0 chroma at some sizes
    try:
        write_video(path, chain([first], pictures), fps, codec, options)
    except ValueError:
        raise MediaError(path.name, f"this kind of file cannot hold {first.layout.pix_fmt} at this size.") from None
    return None


def _write_still(path: Path, picture: Picture) -> None:
    pixels = np.dstack(picture.planes) if picture.layout.model == "rgb" else picture.planes[0]
    if picture.layout.bits > 8 and path.suffix.lower() != ".png":
        raise MediaError(path.name, "a 16-bit picture can be written only as .png.")
    if picture.layout.bits == 8 or pixels.ndim == 2:
        return Image.fromarray(np.ascontiguousarray(pixels)).save(path)
    encoder = av.CodecContext.create("png", "w")  # Pillow has no 16-bit colour
    assert isinstance(encoder, av.VideoCodecContext)
    (encoder.width, encoder.height), encoder.pix_fmt = picture.size, "rgb48be"
    packets = encoder.encode(av.VideoFrame.from_ndarray(pixels, format="rgb48be")) + encoder.encode(None)
    path.write_bytes(b"".join(map(bytes, packets)))
    return None
