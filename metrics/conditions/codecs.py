"""Real encoders, as steps of a recipe."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace

import av
import numpy as np
from PIL import Image

from metrics.conditions.steps import H261_SIZES, KINDS, Step
from metrics.conditions.work import Made, Work
from metrics.media.convert import convert, to_rgb8
from metrics.media.files import MediaError, MediaFile, MediaInfo
from metrics.media.picture import Layout, Picture, cropped
from metrics.media.read import probe
from metrics.media.write import write_video

_OPTIONS = {
    "h264": {"preset": "medium"},
    "hevc": {"preset": "medium", "x265-params": "log-level=none:info=0"},
    "vp9": {"deadline": "good", "cpu-used": "2", "row-mt": "1"},
    "av1": {"preset": "8"},
    "mpeg2": {"g": "15", "bf": "2", "strict": "experimental"},  # the last admits any frame rate
    "h261": {"g": "132"},
}
_MOST_PASSES, _NEAR_ENOUGH = 4, 0.05
_SUFFIXES = {"mpeg2": ".ts", "h261": ".avi"}


def _at_rate(encode: Callable[[dict[str, str]], MediaInfo], kbps: float) -> MediaInfo:
    """Over a short clip an encoder can miss its rate by half, so what it is asked for is corrected by what it gave."""
    asked = kbps
    for _ in range(_MOST_PASSES):
        result = encode({"b": str(round(asked * 1000))})
        assert result.kbps
        if abs(result.kbps / kbps - 1) < _NEAR_ENOUGH:
            break
        asked = min(max(asked * kbps / result.kbps, kbps / 4), kbps * 4, max(kbps, 100_000))
    return result


def _quality_options(step: Step) -> dict[str, str]:
    level = f"{step.level:g}"
    if step.kind in ("mpeg2", "h261"):
        return {"qmin": level, "qmax": level}
    return {"crf": level, "b": "0"}


def _size(work: Work) -> tuple[int, int]:
    step, info = work.step, work.info
    if step.kind == "h261":
        return H261_SIZES[step.height or 288]
    if step.height and step.height != info.height:
        return max(2, 2 * round(info.width * step.height / info.height / 2)), step.height
    return info.size


def _evened(picture: Picture) -> Picture:
    width, height = picture.size
    luma = np.pad(picture.planes[0], ((0, height % 2), (0, width % 2)), "edge")
    return Picture((luma, *picture.planes[1:]), picture.layout)


def code_video(work: Work) -> Made:
    """In 4:2:0 and limited range, at 10 bits where the input has more than 8 and the encoder takes them."""
    step, info, kind = work.step, work.info, KINDS[work.step.kind]
    if kind.encoder not in av.codecs_available:
        raise MediaError(work.file.name, f"this build of PyAV has no {kind.label} encoder.")
    os.environ.setdefault("SVT_LOG", "1")  # or SVT-AV1 prints its whole configuration
    layout, size = Layout("yuv", 8, 1, 1, matrix=info.layout.matrix), _size(work)
    formats = {each.name for each in av.Codec(kind.encoder, "w").video_formats or ()}
    if info.layout.bits > 8 and "yuv420p10le" in formats:
        layout = replace(layout, bits=10)
    # An odd row or column is padded and cut off again, since scaling by one pixel would blur everything.
    is_padded = step.kind != "mpeg2" and any(side % 2 for side in size)
    path = work.folder / f"clip{_SUFFIXES.get(step.kind, '.mkv')}"
    coded = MediaFile.of(path)

    def encode(rate: dict[str, str]) -> MediaInfo:
        assert info.fps
        pictures = (convert(each, layout, size) for each in work.pictures())
        try:
            write_video(
                path,
                map(_evened, pictures) if is_padded else pictures,
                info.fps,
                kind.encoder,
                _OPTIONS[step.kind] | rate,
            )
        except av.FFmpegError as error:
            if isinstance(error, OSError | MemoryError):
                raise
            cause = f"the encoder refused {step.label} at {size[0]}×{size[1]} ({error.strerror})."
            raise MediaError(work.file.name, cause) from None
        return probe(coded)

    result = _at_rate(encode, step.kbps) if step.kbps else encode(_quality_options(step))
    kept = work.keep(cropped(each, size) for each in work.pictures(coded)) if is_padded else path
    is_off = step.kbps and result.kbps and abs(result.kbps / step.kbps - 1) > 2 * _NEAR_ENOUGH
    return Made(
        kept,
        result.coded_bytes,
        (f"The encoder could not meet {step.kbps:g} kbit/s on this source.",) if is_off else (),
    )


def code_still(work: Work) -> Made:
    step, picture = work.step, next(work.pictures())
    assert step.level
    pixels = to_rgb8(picture, _size(work))
    image = Image.fromarray(pixels[..., 0] if picture.layout.model == "gray" else pixels)
    path = work.folder / ("clip.jpg" if step.kind == "jpeg" else "clip.jp2")
    if step.kind == "jpeg":
        image.save(path, quality=int(step.level))
    else:
        ratio = max(1.0, 8 * len(image.mode) / step.level)
        image.save(path, quality_mode="rates", quality_layers=[ratio], irreversible=True, mct=int(image.mode == "RGB"))
    return Made(path, path.stat().st_size)
