"""VMAF and its kin from the libvmaf in PyAV, fed with the frames that the engine has already paired."""

from __future__ import annotations

import gc
import json
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np

from metrics._words import counted
from metrics.media.convert import convert, recode
from metrics.media.picture import Layout, Picture, to_frame
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values, mean_of_frames
from metrics.psnr import peak_decibels


class Run:
    """One libvmaf filter. It reports only through a log, which it writes as it is freed."""

    def __init__(self, size: tuple[int, int], layout: Layout, threads: int, **options: str) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log.json"
        graph = av.filter.Graph()
        inlets = [
            graph.add_buffer(width=size[0], height=size[1], format=layout.pix_fmt, time_base=Fraction(1, 25))
            for _ in range(2)
        ]
        node = graph.add("libvmaf", None, log_path=str(self._log), log_fmt="json", n_threads=str(threads), **options)
        for index, inlet in enumerate(inlets):
            inlet.link_to(node, 0, index)
        node.link_to(graph.add("buffersink"))
        graph.configure()
        self._graph, self._inlets, self._count = graph, inlets, 0
        self._frames: list[Any] | None = None

    def push(self, reference: Picture, clip: Picture) -> None:
        for inlet, picture in zip(self._inlets, (clip, reference), strict=True):
            frame = to_frame(picture)
            frame.pts = self._count
            inlet.push(frame)
        self._count += 1
        self._drain()

    def _drain(self) -> None:
        try:
            while True:
                self._graph.vpull()
        except (av.BlockingIOError, av.EOFError):
            return

    def _discard(self) -> None:
        """The filter must go before its log's folder, or it complains."""
        del self._graph, self._inlets
        gc.collect()

    def finish(self, key: str) -> list[float | None]:
        """May be called again, for another key."""
        if self._frames is None:
            self._frames = self._read_log()
        values = [frame["metrics"].get(key) for frame in self._frames]
        return values if len(values) == self._count else [None] * self._count

    def _read_log(self) -> list[Any]:
        for index in range(2):
            self._inlets[index].push(None)
        self._drain()
        del self._graph, self._inlets
        gc.collect()  # the graph and its nodes refer to each other
        with self._folder:
            return json.loads(self._log.read_text())["frames"] if self._log.exists() else []


@dataclass(frozen=True)
class _Measure:
    """A `model` or a `feature`, which logs under `key`. With equal pictures, one that is `capped` logs no number."""

    label: str
    smallest: int
    key: str
    model: str = ""
    feature: str = ""
    reads_colour: bool = False
    capped: bool = False


class _Pass:
    """One filter for all of a clip's measures, so that what their models share is computed once."""

    def __init__(self, setup: Setup, converts: bool) -> None:
        self._setup, self._converts, self._next = setup, converts, 0
        self.measures: list[_Measure] = []
        self.run: Run | None = None
        bits = next(each for each in (8, 10, 12, 16) if each >= setup.layout.bits)
        shifts = setup.layout.shift_x, setup.layout.shift_y
        self._layout = Layout("yuv", bits, *(shifts if shifts in ((1, 0), (1, 1)) else (0, 0)), matrix="bt709")

    def _fed(self, picture: Picture) -> Picture:
        layout = self._layout
        if self._converts:
            return convert(picture, layout)
        stored = replace(picture.layout, full_range=False)  # so that a change of depth is a plain shift
        if any(each.reads_colour for each in self.measures):
            return convert(Picture(picture.planes, stored), layout)
        return Picture((recode(picture.luma, stored, layout), self._grey, self._grey), layout)

    def frame(self, pair: FramePair) -> Values:
        if not self.run:
            if not any(each.reads_colour for each in self.measures):
                self._layout = replace(self._layout, shift_x=1, shift_y=1)
            width, height = self._layout.plane_sizes(*self._setup.size)[1]
            self._grey = np.full((height, width), 1 << (self._layout.bits - 1), self._layout.dtype)
            options = {"model": "|".join(f"{each.model}:name={each.key}" for each in self.measures if each.model)}
            if features := "|".join(each.feature for each in self.measures if each.feature):
                options["feature"] = features
            self.run = Run(self._setup.size, self._layout, self._setup.threads, **options)
        if pair.index == self._next:
            self.run.push(self._fed(pair.reference), self._fed(pair.clip))
            self._next += 1
        return {}

    def discard(self) -> None:
        if self.run:
            self.run._discard()
        self.run = None


def _meter(setup: Setup, measure: _Measure) -> Meter:
    if min(setup.size) < measure.smallest:
        raise Unmeasurable(f"{measure.label} needs pictures of at least {measure.smallest}×{measure.smallest} pixels.")
    # Those that read luma alone take a colour still's as PSNR does. The others need it as BT.709 video.
    converts = measure.reads_colour and setup.layout.model != "yuv"
    shared = setup._shared.setdefault((_Pass, converts), _Pass(setup, converts))
    shared.measures.append(measure)

    def frame(pair: FramePair) -> Values:
        shared.frame(pair)
        return {"equal": all(map(np.array_equal, pair.reference.planes, pair.clip.planes))} if measure.capped else {}

    def pool(series: Series) -> Result:
        values, cap = shared.run.finish(measure.key), peak_decibels(0, setup.layout.bits)
        if measure.capped:
            pairs = zip(values, series["equal"], strict=True)
            values = [cap if is_equal else value and min(value, cap) for value, is_equal in pairs]
        if undefined := values.count(None):
            frames = counted(len(values), "frame")
            return Result(None, note=f"libvmaf gave no finite {measure.label} for {undefined} of {frames}.")
        note = _WRONG_SIZE.get((measure.key, min(setup.size) > 1600), "")
        return replace(mean_of_frames({"value": values}), note=note)

    return Meter(frame, pool, in_order=True, discard=shared.discard)


_FOR_1080P = "Its model is for 1080p. For a picture this large, choose VMAF 4K (vmaf_4k)."
_WRONG_SIZE = dict.fromkeys([("vmaf", True), ("vmaf_neg", True), ("vmaf_v1", True)], _FOR_1080P)
_WRONG_SIZE["vmaf_4k", False] = "Its model is for 2160p, and this picture is smaller."


def vmaf_meter(setup: Setup) -> Meter:
    return _meter(setup, _Measure("VMAF", 64, "vmaf", "version=vmaf_v0.6.1"))


def ms_ssim_meter(setup: Setup) -> Meter:
    return _meter(setup, _Measure("MS-SSIM", 176, "float_ms_ssim", feature="name=float_ms_ssim"))


_vmaf_neg, _vmaf_4k, _vmaf_phone, _vmaf_v1, _psnr_hvs, _ciede2000, _cambi = (
    partial(_meter, measure=each)
    for each in (
        _Measure("VMAF NEG", 64, "vmaf_neg", "version=vmaf_v0.6.1neg"),
        _Measure("VMAF 4K", 64, "vmaf_4k", "version=vmaf_4k_v0.6.1"),
        _Measure("VMAF phone", 64, "vmaf_phone", "version=vmaf_v0.6.1:enable_transform=true"),
        _Measure("VMAF v1", 216, "vmaf_v1", "version=vmaf_v1.0.16_3d0h", reads_colour=True),
        _Measure("PSNR-HVS", 16, "psnr_hvs", feature="name=psnr_hvs", reads_colour=True, capped=True),
        _Measure("CIEDE2000", 16, "ciede2000", feature="name=ciede", reads_colour=True, capped=True),
        _Measure("CAMBI", 216, "cambi", feature="name=cambi"),
    )
)
