"""One decoded picture as planes of code values, and its passage to and from FFmpeg's frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import av
import numpy as np
from av.video.plane import VideoPlane
from numpy.typing import NDArray

Plane = NDArray[Any]

# FFmpeg's AVColorRange and AVColorSpace codes.
LIMITED_RANGE, FULL_RANGE = 1, 2
MATRIX_OF_CODE = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020", 10: "bt2020"}
CODE_OF_MATRIX = {"bt709": 1, "bt601": 6, "bt2020": 9}
_CHROMA_NAMES = {(0, 0): "444", (1, 0): "422", (1, 1): "420", (0, 1): "440", (2, 0): "411", (2, 2): "410"}


@dataclass(frozen=True)
class Layout:
    """How code values stand for colours. Chroma planes are 2**shift times smaller than luma."""

    model: Literal["yuv", "rgb", "gray"] = "yuv"
    bits: int = 8
    shift_x: int = 0
    shift_y: int = 0
    full_range: bool = False
    matrix: str = "bt601"

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    @property
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.bits == 8 else np.uint16

    @property
    def sampling(self) -> str:
        """For people: "4:2:0", "RGB" or "grey"."""
        if self.model == "yuv":
            return ":".join(_CHROMA_NAMES[self.shift_x, self.shift_y])
        return "RGB" if self.model == "rgb" else "grey"

    @property
    def pix_fmt(self) -> str:
        base = {"rgb": "gbrp", "gray": "gray"}.get(self.model) or f"yuv{_CHROMA_NAMES[self.shift_x, self.shift_y]}p"
        return base if self.bits == 8 else f"{base}{self.bits}le"

    def plane_sizes(self, width: int, height: int) -> list[tuple[int, int]]:
        chroma = (-(-width >> self.shift_x), -(-height >> self.shift_y))
        return [(width, height)] + ([] if self.model == "gray" else [chroma, chroma])


@dataclass(frozen=True, eq=False)
class Picture:
    """Planes are (Y, Cb, Cr), (R, G, B) or (Y,), each indexed [row, column]."""

    planes: tuple[Plane, ...]
    layout: Layout

    @property
    def size(self) -> tuple[int, int]:
        height, width = self.planes[0].shape
        return width, height

    @cached_property
    def luma(self) -> Plane:
        if self.layout.model != "rgb":
            return np.ascontiguousarray(self.planes[0])
        red, green, blue = self.planes
        return np.rint(0.299 * red + 0.587 * green + 0.114 * blue).astype(self.layout.dtype)

    @classmethod
    def from_array(cls, pixels: Plane) -> Picture:
        """A full-range picture from [row, column] grey or [row, column, RGB], uint8 or uint16."""
        bits = pixels.dtype.itemsize * 8
        if pixels.ndim == 2:
            return cls((pixels,), Layout("gray", bits, full_range=True))
        return cls(tuple(pixels[..., channel] for channel in range(3)), Layout("rgb", bits, full_range=True))


def cropped(picture: Picture, size: tuple[int, int]) -> Picture:
    sizes = picture.layout.plane_sizes(*size)
    planes = tuple(plane[:height, :width] for plane, (width, height) in zip(picture.planes, sizes, strict=True))
    return Picture(planes, picture.layout)


def turn(pixels: Plane, swap: int, flip_rows: int, flip_columns: int) -> Plane:
    pixels = pixels.swapaxes(0, 1) if swap else pixels
    return pixels[:: -1 if flip_rows else 1, :: -1 if flip_columns else 1]


def layout_of(frame: av.VideoFrame) -> Layout:
    """The planar layout that holds a frame's values without loss."""
    form = frame.format
    bits = max(8, max(component.bits for component in form.components))
    if form.is_rgb or form.has_palette:
        return Layout("rgb", bits, full_range=True)
    if len(form.components) <= 2:
        return Layout("gray", bits, full_range=frame.color_range != LIMITED_RANGE)
    shift_x, shift_y = ((64 // side).bit_length() - 1 for side in (form.chroma_width(64), form.chroma_height(64)))
    full_range = frame.color_range == FULL_RANGE or form.name.startswith("yuvj")
    return Layout("yuv", bits, shift_x, shift_y, full_range, MATRIX_OF_CODE.get(frame.colorspace) or _usual(frame))


def _usual(frame: av.VideoFrame) -> str:
    """The matrix that players assume for untagged video."""
    return "bt709" if max(frame.width, frame.height) >= 1280 else "bt601"


def view_plane(plane: VideoPlane, dtype: type[np.uint8] | type[np.uint16]) -> Plane:
    step = np.dtype(dtype).itemsize
    return np.ndarray((plane.height, plane.width), dtype, memoryview(plane), strides=(plane.line_size, step))


def from_frame(frame: av.VideoFrame, layout: Layout) -> Picture:
    """The frame's code values. Colour tags never change them; an alpha plane is left out."""
    if frame.format.name.replace("yuvj", "yuv").replace("yuva", "yuv") != layout.pix_fmt:
        # The same range on both sides keeps the repacking from rescaling the values.
        same = FULL_RANGE if layout.full_range else LIMITED_RANGE
        frame = frame.reformat(format=layout.pix_fmt, src_color_range=same, dst_color_range=same, threads=1)
    planes = [view_plane(plane, layout.dtype) for plane in frame.planes[:3]]
    if layout.model == "rgb":
        planes = [planes[2], planes[0], planes[1]]
    return Picture(tuple(planes), layout)


def to_frame(picture: Picture) -> av.VideoFrame:
    layout = picture.layout
    frame = av.VideoFrame(*picture.size, layout.pix_fmt)
    planes = picture.planes
    if layout.model == "rgb":
        planes = (planes[1], planes[2], planes[0])
    for target, values in zip(frame.planes, planes, strict=True):
        view_plane(target, layout.dtype)[:] = values
    return frame
