"""VMAF and MS-SSIM from the libvmaf in PyAV, fed with the frames that the engine has already paired."""

from __future__ import annotations

import gc
import json
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from metrics._words import counted
from metrics.media.convert import recode
from metrics.media.picture import Layout, Picture, to_frame
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values, mean_of_frames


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
        for index in range(2):
            self._inlets[index].push(None)
        self._drain()
        del self._graph, self._inlets
        gc.collect()  # the graph and its nodes refer to each other
        with self._folder:
            frames = json.loads(self._log.read_text())["frames"] if self._log.exists() else []
        values = [frame["metrics"].get(key) for frame in frames]
        return values if len(values) == self._count else [None] * self._count


def _meter(setup: Setup, label: str, smallest: int, key: str, **options: str) -> Meter:
    if min(setup.size) < smallest:
        raise Unmeasurable(f"{label} needs pictures of at least {smallest}×{smallest} pixels.")
    bits = next(each for each in (8, 10, 12, 16) if each >= setup.layout.bits)
    stored = replace(setup.layout, full_range=False)  # so that a change of depth is a plain shift
    layout = Layout("yuv", bits, 1, 1)
    width, height = layout.plane_sizes(*setup.size)[1]
    chroma = np.full((height, width), 1 << (bits - 1), layout.dtype)  # both measures read luma alone
    run = Run(setup.size, layout, setup.threads, **options)

    def frame(pair: FramePair) -> Values:
        lumas = (recode(each.luma, stored, layout) for each in (pair.reference, pair.clip))
        run.push(*(Picture((luma, chroma, chroma), layout) for luma in lumas))
        return {}

    def pool(_: Series) -> Result:
        values = run.finish(key)
        if undefined := values.count(None):
            return Result(
                None, note=f"libvmaf gave no finite {label} for {undefined} of {counted(len(values), 'frame')}."
            )
        return mean_of_frames({"value": values})

    return Meter(frame, pool, in_order=True, discard=run._discard)


def vmaf_meter(setup: Setup) -> Meter:
    meter = _meter(setup, "VMAF", 64, "vmaf", model="version=vmaf_v0.6.1")

    def pool(series: Series) -> Result:
        result = meter.pool(series)
        return replace(result, note=result.note or "Its model is for 1080p, and scores a picture this large too low.")

    return replace(meter, pool=pool) if min(setup.size) > 1600 else meter


def ms_ssim_meter(setup: Setup) -> Meter:
    return _meter(setup, "MS-SSIM", 176, "float_ms_ssim", model="", feature="name=float_ms_ssim")
