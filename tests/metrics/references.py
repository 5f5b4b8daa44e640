"""Each metric's value from FFmpeg, libvmaf, scikit-image or a plain NumPy form. Nothing here calls `metrics/`."""

from __future__ import annotations

import gc
import io
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.metrics import structural_similarity

from tests.metrics import plain_hdr, plain_ssimulacra2

Plane = NDArray[Any]
STEPS = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "440": (1, 2), "411": (4, 1), "410": (4, 4)}
"""By chroma format, the pixels across and down to each chroma sample."""


@dataclass(frozen=True)
class Video:
    """Limited-range BT.709 code values, as [frame][plane][row, column]. `chroma` is one of STEPS, or "gray"."""

    frames: Sequence[Sequence[Plane]]
    bits: int
    chroma: str
    fps: int = 25

    @property
    def size(self) -> tuple[int, int]:
        height, width = self.frames[0][0].shape
        return width, height

    @property
    def peak(self) -> int:
        return (1 << self.bits) - 1

    @property
    def pix_fmt(self) -> str:
        base = "gray" if self.chroma == "gray" else f"yuv{self.chroma}p"
        return base if self.bits == 8 else f"{base}{self.bits}le"

    def plane(self, index: int) -> NDArray[np.float64]:
        return np.array([planes[index] for planes in self.frames], float)

    def mapped(self, change: Callable[[Sequence[Plane]], Sequence[Plane]], **facts: Any) -> Video:
        return replace(self, frames=[change(planes) for planes in self.frames], **facts)

    def at_depth(self, bits: int) -> Video:
        factor, peak = 2.0 ** (bits - self.bits), 2**bits - 1
        return self.mapped(lambda planes: [np.rint(each * factor).clip(0, peak) for each in planes], bits=bits)

    def decoded(self) -> Iterator[av.VideoFrame]:
        """As FFmpeg reads them from a raw file, which is with no padding."""
        kind = "u1" if self.bits == 8 else "<u2"
        raw = b"".join(plane.astype(kind).tobytes() for planes in self.frames for plane in planes)
        form = {"video_size": "{}x{}".format(*self.size), "pixel_format": self.pix_fmt, "framerate": str(self.fps)}
        with av.open(io.BytesIO(raw), "r", "rawvideo", form) as container:
            yield from container.decode(video=0)

    def write(self, path: Path) -> Path:
        """In FFV1, with its tags. Level 3 loses an edge of 4:1:1 and 4:1:0 chroma at some sizes."""
        with av.open(str(path), "w") as container:
            stream = container.add_stream("ffv1", rate=self.fps, options={"level": "1"})
            coder = stream.codec_context
            (coder.width, coder.height), coder.pix_fmt = self.size, self.pix_fmt
            coder.color_range, coder.colorspace, coder.thread_count = 1, 1, 1
            for frame in self.decoded():
                frame.color_range = frame.colorspace = 1
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
        return path


def _filtered(name: str, videos: Sequence[Video], read: Callable[[av.VideoFrame], Any], **options: str) -> list[Any]:
    graph, first = av.filter.Graph(), videos[0]
    node = graph.add(name, None, **options)
    form = "video_size={}x{}".format(*first.size) + f":pix_fmt={first.pix_fmt}:time_base=1/{first.fps}"
    inlets = [graph.add("buffer", f"{form}:frame_rate={first.fps}:pixel_aspect=1/1") for _ in videos]
    for index, inlet in enumerate(inlets):
        inlet.link_to(node, 0, index)
    node.link_to(graph.add("buffersink"))
    graph.configure()
    for inlet, video in zip(inlets, videos, strict=True):
        for frame in video.decoded():
            inlet.push(frame)
        inlet.push(None)
    found = []
    with suppress(av.EOFError):
        while True:
            found.append(read(graph.vpull()))
    return found


def scaled(plane: Plane, shape: tuple[int, ...], bits: int) -> Plane:
    """By FFmpeg's bicubic filter."""
    if plane.shape == shape:
        return plane

    def values(frame: av.VideoFrame) -> Plane:
        rows = np.frombuffer(memoryview(frame.planes[0]), "u1" if bits == 8 else "<u2").reshape(shape[0], -1)
        return rows[:, : shape[1]].astype(float)

    options = {"w": str(shape[1]), "h": str(shape[0]), "flags": "bicubic+accurate_rnd+bitexact"}
    return np.asarray(_filtered("scale", [Video([[plane]], bits, "gray")], values, **options)[0])


def _interpolated(video: Video) -> Video:
    return video.mapped(lambda planes: [scaled(each, planes[0].shape, video.bits) for each in planes], chroma="444")


def _luma_alone(video: Video) -> Video:
    grey = np.full(video.size[::-1], 2 ** (video.bits - 1))
    return video.mapped(lambda planes: [planes[0], grey, grey], chroma="444")


def _for_libvmaf(video: Video, deepest: int = 16) -> Video:
    video = video.at_depth(min(deepest, {9: 10, 14: 16}.get(video.bits, video.bits)))
    if video.chroma == "gray":
        return _luma_alone(video)
    return video if video.chroma in ("420", "422", "444") else _interpolated(video)


def _libvmaf(source: Video, clip: Video, key: str, **options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.json"
        _filtered("libvmaf", [clip, source], id, log_path=str(log), log_fmt="json", **options)
        gc.collect()  # the filter writes its log as it is freed
        frames = [frame["metrics"] for frame in json.loads(log.read_text())["frames"]]
    values = np.array([figures[key or next(iter(figures))] for figures in frames])
    cap = 6 * source.bits + 12 if key == "psnr_hvs" else np.inf
    return float(np.minimum(values, cap).mean())


@dataclass(frozen=True)
class Pair:
    """`clip` is `coded` at its source's size. It and the source are at the greater of their depths."""

    source: Video
    clip: Video
    coded: Video
    transfer: str = ""

    @classmethod
    def of(cls, source: Video, coded: Video) -> Pair:
        bits, shapes = max(source.bits, coded.bits), [plane.shape for plane in source.frames[0]]

        def fitted(planes: Sequence[Plane]) -> list[Plane]:
            return [scaled(plane, shape, bits) for plane, shape in zip(planes, shapes, strict=True)]

        return cls(source.at_depth(bits), coded.at_depth(bits).mapped(fitted, chroma=source.chroma), coded)

    def errors(self, plane: int = 0) -> Plane:
        """Each frame's mean squared error."""
        return np.asarray(np.mean((self.source.plane(plane) - self.clip.plane(plane)) ** 2, axis=(1, 2)))

    def decibels(self, errors: Any) -> float:
        return float(np.mean(10 * np.log10(self.source.peak**2 / errors)))

    def lumas(self) -> Iterable[tuple[Plane, Plane]]:
        return zip(self.source.plane(0), self.clip.plane(0), strict=True)


def _psnr(pair: Pair, weights: tuple[int, int, int]) -> float | None:
    if pair.source.chroma == "gray" and any(weights[1:]):
        return None
    return sum(each * pair.decibels(pair.errors(plane)) for plane, each in enumerate(weights) if each) / sum(weights)


def _levels(video: Video) -> tuple[Plane, Plane, Plane]:
    luma, blue, red = (video.plane(index) / 2 ** (video.bits - 8) for index in range(3))
    return (luma - 16) / 219, (blue - 128) / 224, (red - 128) / 224


def _rgb(video: Video) -> Plane:
    """Levels, as [frame, colour, row, column]."""
    y, cb, cr = _levels(_luma_alone(video) if video.chroma == "gray" else _interpolated(video))
    return np.stack([y + 1.5748 * cr, y - 0.187324 * cb - 0.468124 * cr, y + 1.8556 * cb], axis=1).clip(0, 1)


def _psnr_color(pair: Pair) -> float:
    source, clip = (np.rint(_rgb(video) * video.peak) for video in (pair.source, pair.clip))
    return pair.decibels(np.mean((source - clip) ** 2, axis=(1, 2, 3)))


def _mean_over_rgb(pair: Pair, value: Callable[[Plane, Plane], float]) -> float:
    return float(np.mean(list(map(value, _rgb(pair.source), _rgb(pair.clip)))))


def _ssimulacra2(pair: Pair) -> float | None:
    return _mean_over_rgb(pair, plain_ssimulacra2.ssimulacra2) if min(pair.source.size) >= 8 else None


def _mean_over_pu21(pair: Pair, value: Callable[[Plane, Plane], float]) -> float:
    return _mean_over_rgb(pair, lambda *levels: value(*(plain_hdr.pu21(each, pair.transfer) for each in levels)))


def _pu21_psnr(pair: Pair) -> float:
    return _mean_over_pu21(pair, lambda source, clip: 10 * np.log10(256**2 / np.mean((source - clip) ** 2)))


def _pu21_ssim(pair: Pair) -> float | None:
    ssim = partial(structural_similarity, gaussian_weights=True, use_sample_covariance=False, data_range=256)
    return _mean_over_pu21(pair, ssim) if min(pair.source.size) >= 11 else None


def _delta_e_itp(pair: Pair) -> float:
    return _mean_over_rgb(pair, partial(plain_hdr.delta_e_itp, transfer=pair.transfer))


def _snr(pair: Pair) -> float:
    return float(np.mean(10 * np.log10(pair.source.plane(0).var(axis=(1, 2)) / pair.errors())))


def _ssim(pair: Pair, reduces: bool) -> float | None:
    if min(pair.source.size) < 11:
        return None
    factor = max(1, int(min(pair.source.size) / 256 + 0.5)) if reduces else 1

    def reduced(luma: Plane) -> Plane:
        return np.asarray(ndimage.uniform_filter(luma, factor, origin=factor % 2 - 1)[::factor, ::factor])

    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": pair.source.peak}
    return float(np.mean([structural_similarity(*map(reduced, lumas), **options) for lumas in pair.lumas()]))


def _blocks(plane: Plane, side: int) -> Plane:
    plane = np.pad(plane, [(0, -length % side) for length in plane.shape], "symmetric")
    return plane.reshape(plane.shape[0] // side, side, -1, side).swapaxes(1, 2)


def _wsnr(pair: Pair, masking_db: float) -> float:
    """As docs/metrics.md defines it, at 60 pixels per degree."""

    def sensitivity(frequency: Plane) -> Plane:
        return np.asarray((0.31 + 0.69 * frequency) * np.exp(-0.29 * frequency))

    weight = sensitivity(np.hypot(*np.mgrid[:32, :32]) / 64 * 60) / sensitivity(np.linspace(0, 10, 10_001)).max()
    errors = []
    for source, clip in pair.lumas():
        noise = np.mean((fft.dctn(_blocks(source - clip, 32), axes=(2, 3), norm="ortho") * weight) ** 2, axis=(2, 3))
        boxes = _blocks(source, 32).reshape(*noise.shape, 4, 8, 4, 8)
        stacked = np.minimum(4, 1 + np.ptp(boxes, axis=(3, 5)) * 4 / 2**pair.source.bits)
        dimension = np.log(stacked.sum(axis=(2, 3))) / np.log(4)
        masked = noise * 10 ** (-masking_db * (dimension - 2) / 10)
        errors.append(masked.repeat(32, 0).repeat(32, 1)[: source.shape[0], : source.shape[1]].mean())
    return pair.decibels(np.array(errors))


def xpsnr(pair: Pair, deepest: int = 14) -> float | None:
    if min(pair.source.size) < 64:
        return None
    videos = [_luma_alone(each.at_depth(min(each.bits, deepest))) for each in (pair.source, pair.clip)]
    values = _filtered("xpsnr", videos, lambda frame: float(frame.metadata["lavfi.xpsnr.xpsnr.y"]))
    return float(-20 * np.log10(np.mean(10 ** (np.array(values) / -20))))


def _from_libvmaf(pair: Pair, smallest: int, key: str, deepest: int = 16, **options: str) -> float | None:
    if min(pair.source.size) < smallest:
        return None
    return _libvmaf(_for_libvmaf(pair.source, deepest), _for_libvmaf(pair.clip, deepest), key, **options)


def _is_a_strip(video: Video) -> bool:
    return max(video.size) > 10 * min(video.size)


def _vmaf_v1(pair: Pair) -> float | None:
    model, (width, height) = f"version=vmaf_v1.0.16_3d0h:cambi.enc_bitdepth={pair.coded.bits}", pair.coded.size
    if width >= 180 and height >= 150 and max(width, height) >= 216:
        model += f":cambi.enc_width={width}:cambi.enc_height={height}"
    if _is_a_strip(pair.source):
        return None
    return _from_libvmaf(pair, 216, "vmaf", model=model)


def _cambi(pair: Pair) -> float | None:
    if max(pair.coded.size) < 216 or min(pair.coded.size) < 64 or _is_a_strip(pair.coded):
        return None
    clip = _for_libvmaf(pair.coded)
    return _libvmaf(clip, clip, "", model="", feature=f"name=cambi:enc_bitdepth={pair.coded.bits}")


def _ciede2000(pair: Pair) -> float | None:
    """scikit-image's difference, with libvmaf's way to RGB, its weights and its scale."""
    if min(pair.source.size) < 16:
        return None
    width, height = pair.source.size

    def lab(video: Video) -> Plane:
        video = _for_libvmaf(video)
        (across, down), (y, *chroma) = STEPS[video.chroma], _levels(video)
        u, v = (each.repeat(down, 1).repeat(across, 2)[:, :height, :width] for each in chroma)
        return np.asarray(rgb2lab(np.stack([y + 1.28033 * v, y - 0.21482 * u - 0.38059 * v, y + 2.12798 * u], -1)))

    differences = deltaE_ciede2000(lab(pair.source), lab(pair.clip), kL=0.65, kH=4)
    return float(np.mean(45 - 20 * np.log10(differences.mean(axis=(1, 2)))))


@dataclass(frozen=True)
class Reference:
    """`value` gives None where the metric is to have none."""

    value: Callable[[Pair], float | None]
    tolerance: float = 1e-4


def _model(model: str) -> Reference:
    return Reference(partial(_from_libvmaf, smallest=64, key="vmaf", model=model))


def _feature(name: str, smallest: int, tolerance: float, deepest: int = 16) -> Reference:
    value = partial(_from_libvmaf, smallest=smallest, key=name, deepest=deepest, model="", feature=f"name={name}")
    return Reference(value, tolerance)


def _si(pair: Pair) -> float | None:
    lumas = pair.clip.plane(0) / 2 ** (pair.clip.bits - 8)
    edges = [np.hypot(ndimage.sobel(each, 0), ndimage.sobel(each, 1))[1:-1, 1:-1] for each in lumas]
    return max((float(each.std()) for each in edges if each.size), default=None)


def _ti(pair: Pair) -> float | None:
    changes = np.diff(pair.clip.plane(0) / 2 ** (pair.clip.bits - 8), axis=0)
    return max((float(each.std()) for each in changes), default=None)


REFERENCES = {
    "psnr": Reference(partial(_psnr, weights=(1, 0, 0))),
    "psnr_cb": Reference(partial(_psnr, weights=(0, 1, 0))),
    "psnr_cr": Reference(partial(_psnr, weights=(0, 0, 1))),
    "psnr_yuv": Reference(partial(_psnr, weights=(6, 1, 1))),
    "psnr_global": Reference(lambda pair: pair.decibels(pair.errors().mean())),
    "psnr_color": Reference(_psnr_color, 5e-3),
    "snr": Reference(_snr),
    "ssim": Reference(partial(_ssim, reduces=False), 2e-5),
    "ssim_scaled": Reference(partial(_ssim, reduces=True), 2e-5),
    "wsnr": Reference(partial(_wsnr, masking_db=0)),
    "awsnr": Reference(partial(_wsnr, masking_db=10.5)),
    "xpsnr": Reference(xpsnr, 1e-3),
    "ms_ssim": _feature("float_ms_ssim", 176, 1e-5),
    "psnr_hvs": _feature("psnr_hvs", 16, 0.005, deepest=12),  # halves may round either way
    "vmaf": _model("version=vmaf_v0.6.1"),
    "vmaf_neg": _model("version=vmaf_v0.6.1neg"),
    "vmaf_4k": _model("version=vmaf_4k_v0.6.1"),
    "vmaf_phone": _model("version=vmaf_v0.6.1:enable_transform=true"),
    "vmaf_v1": Reference(_vmaf_v1),
    "cambi": Reference(_cambi),
    "si": Reference(_si),
    "ti": Reference(_ti),
    "ciede2000": Reference(_ciede2000, 0.01),
    "ssimulacra2": Reference(_ssimulacra2, 0.3),  # the plain form lacks the rounding errors of the author's blur
    "pu21_psnr": Reference(_pu21_psnr),
    "pu21_ssim": Reference(_pu21_ssim, 2e-5),
    "delta_e_itp": Reference(_delta_e_itp, 1e-3),
}
