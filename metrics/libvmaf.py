"""VMAF and its kin from the libvmaf in PyAV, fed with the frames that the engine has already paired."""

from __future__ import annotations

import gc
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np

from metrics.media.convert import convert, recode
from metrics.media.picture import Layout, Picture, to_frame
from metrics.meter import FramePair, Meter, Result, Series, Setup, Unmeasurable, Values, mean_of_frames
from metrics.psnr import peak_decibels
from metrics.selection import is_scored
from metrics.words import counted

CAMBI_SMALLEST = 216
"""The least that a picture's longer side may be, for CAMBI and for the models that hold it."""


class Run:
    """One libvmaf filter. It reports only through a log, which it writes as it is freed.

    If any of its models or features fails, there is no log at all. With `n_subsample`, it logs one frame in so many.
    """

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
        self._every = int(options.get("n_subsample", 1))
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

    def discard(self) -> None:
        """The filter must go before its log's folder, or it complains."""
        if self._frames is None:
            self._free()
            self._folder.cleanup()

    def _free(self) -> None:
        self._frames = []
        del self._graph, self._inlets
        gc.collect()  # the graph and its nodes refer to each other

    def finish(self, key: str) -> list[float | None]:
        """May be called again, for another key."""
        return [figures.get(key) for figures in self.logged()]

    def logged(self) -> list[dict[str, float | None]]:
        """Ends the run, and gives each frame's figures: none if libvmaf failed, and None for one that is not finite."""
        if self._frames is None:
            self._frames = self._read_log()
        due = range(0, self._count, self._every)
        if len(self._frames) != len(due):
            return [{} for _ in due]
        return [frame["metrics"] for frame in self._frames]

    def _read_log(self) -> list[Any]:
        with self._folder:
            try:
                for index in range(2):
                    self._inlets[index].push(None)
                self._drain()
            finally:
                self._free()
            return json.loads(self._log.read_text())["frames"] if self._log.exists() else []


@contextmanager
def refusals(label: str) -> Iterator[None]:
    """Where libvmaf refuses the pictures, that costs this metric alone."""
    try:
        yield
    except av.FFmpegError as error:
        raise Unmeasurable(f"libvmaf could not compute {label} for these pictures ({error.strerror}).") from None


def is_a_strip(size: tuple[int, int]) -> bool:
    """At its coarsest scale such a picture can be thinner than half of CAMBI's window, which crashes libvmaf."""
    return max(size) > 10 * min(size)


def refuse_a_strip(label: str, size: tuple[int, int]) -> None:
    if is_a_strip(size):
        width, height = size
        raise Unmeasurable(f"{label} needs one side to be at most 10 times the other, and these are {width}×{height}.")


def _depth(bits: int) -> int:
    """The least of libvmaf's depths that holds them."""
    return next(each for each in (8, 10, 12, 16) if each >= bits)


def luma_only(picture: Picture) -> Picture:
    """Its luma's code values with grey chroma, in a layout that libvmaf takes."""
    layout = Layout("yuv", _depth(picture.layout.bits), 1, 1)
    width, height = layout.plane_sizes(*picture.size)[1]
    grey = np.broadcast_to(layout.dtype(1 << (layout.bits - 1)), (height, width))
    return Picture((recode(picture.luma, Layout("gray", picture.layout.bits), layout), grey, grey), layout)


def _in_colour(picture: Picture, deepest: int = 16) -> Picture:
    """Video keeps its code values, so that a change of depth is a plain shift. A still becomes BT.709 video."""
    old = picture.layout
    shifts = (old.shift_x, old.shift_y) if (old.shift_x, old.shift_y) in ((1, 0), (1, 1)) else (0, 0)
    if old.model == "yuv":
        picture = Picture(picture.planes, replace(old, full_range=False))
    return convert(picture, Layout("yuv", min(_depth(old.bits), deepest), *shifts, matrix="bt709"))


def _with_whole_chroma(picture: Picture) -> Picture:
    """Chroma repeated for every pixel. libvmaf's own repeating is right only for 4:2:0 with even sides."""
    picture = _in_colour(picture)
    layout, (width, height) = picture.layout, picture.size
    luma, *chroma = picture.planes
    whole = (each.repeat(1 << layout.shift_y, 0).repeat(1 << layout.shift_x, 1)[:height, :width] for each in chroma)
    return Picture((luma, *whole), replace(layout, shift_x=0, shift_y=0))


@dataclass(frozen=True)
class _Measure:
    """A `model` or a `feature`, which logs under `key`. One that is `capped` is infinite where it finds no error.

    `feed` gives a picture as libvmaf is to see it. Measures of one `family` have the same feed and the same limits.
    """

    label: str
    smallest: int
    key: str
    model: str = ""
    feature: str = ""
    feed: Callable[[Picture], Picture] = luma_only
    family: str = ""
    capped: bool = False
    holds_cambi: bool = False


@dataclass(frozen=True)
class _Sampling:
    """How libvmaf is fed where only some frames are scored. It follows the motion through all that it is `shown`.

    It scores its first frame and `every` so many on, so `padding` copies go first to put the wanted ones in step.
    """

    shown: range = range(0)
    every: int = 1
    padding: int = 0

    @classmethod
    def of(cls, scored: range | None, measure: _Measure) -> _Sampling:
        if not scored or not measure.model:
            return cls()
        lead = min(scored[0], 1)  # a frame's motion is of the frame before and the frame after
        shown = range(scored[0] - lead, scored[-1] + 2)
        every = scored.step if len(scored) > 1 else 1
        return cls(shown, every, -lead % every)


class _Pass:
    """One filter for a family of models, so that what they share is computed once. Any other measure has its own."""

    def __init__(self, setup: Setup, sampling: _Sampling) -> None:
        self._threads, self._scored, self._sampling = setup.threads, setup.scored, sampling
        self._fed: list[int] = []
        self.measures: list[_Measure] = []
        self.run: Run | None = None
        self.bits = 0
        self.note = ""

    def frame(self, pair: FramePair) -> None:
        if self._fed and pair.index <= self._fed[-1]:
            return
        reference, clip = map(self.measures[0].feed, (pair.reference, pair.clip))
        if not self.run:
            options = self._options(pair) | {"n_subsample": str(self._sampling.every)}
            self.run, self.bits = Run(clip.size, clip.layout, self._threads, **options), clip.layout.bits
            if self.bits < pair.bits:
                self.note = f"Measured at {self.bits} bits, the most that libvmaf takes for it."
        for _ in range(1 if self._fed else 1 + self._sampling.padding):
            self.run.push(reference, clip)
            self._fed.append(pair.index)

    def logged(self) -> list[dict[str, float | None]]:
        """Of the frames that are scored."""
        assert self.run
        rows = zip(self._fed[:: self._sampling.every], self.run.logged(), strict=True)
        return [figures for index, figures in rows if is_scored(self._scored, index)]

    def _options(self, pair: FramePair) -> dict[str, str]:
        first = self.measures[0]
        if first.feature:
            return {"model": "", "feature": first.feature}
        coding = self._coding(pair) if first.holds_cambi else ""
        return {"model": "|".join(f"{each.model}:name={each.key}{coding}" for each in self.measures)}

    def _coding(self, pair: FramePair) -> str:
        """Tells a model's CAMBI the clip's own depth and size, as libvmaf's models_v1.md asks."""
        own = pair.own_clip or pair.clip
        depth = f":cambi.enc_bitdepth={own.layout.bits}"
        (width, height), (full_width, full_height) = own.size, pair.clip.size
        if width > full_width or height > full_height:
            return depth
        if width < 180 or height < 150 or max(own.size) < CAMBI_SMALLEST or is_a_strip(own.size):
            self.note = f"Banding is judged at the source's size, since libvmaf takes no clip of {width}×{height}."
            return depth
        return f"{depth}:cambi.enc_width={width}:cambi.enc_height={height}"

    def discard(self) -> None:
        if self.run:
            self.run.discard()


def _values(measure: _Measure, logged: list[dict[str, float | None]], bits: int) -> list[float | None]:
    values = []
    for figures in logged:
        value = figures.get(measure.key)
        if measure.capped and measure.key in figures:
            cap = peak_decibels(0, bits)
            value = cap if value is None else min(value, cap)
        values.append(value)
    return values


def _meter(setup: Setup, measure: _Measure) -> Meter:
    if min(setup.size) < measure.smallest:
        raise Unmeasurable(f"{measure.label} needs pictures of at least {measure.smallest}×{measure.smallest} pixels.")
    if measure.holds_cambi:
        refuse_a_strip(measure.label, setup.size)
    sampling = _Sampling.of(setup.scored, measure)
    shared = setup.common.setdefault((_Pass, measure.family or measure.key), _Pass(setup, sampling))
    shared.measures.append(measure)

    def frame(pair: FramePair) -> Values:
        with refusals(measure.label):
            shared.frame(pair)
        return {}

    def pool(_: Series) -> Result:
        with refusals(measure.label):
            values = _values(measure, shared.logged(), min(shared.bits, setup.layout.bits))
        if undefined := values.count(None):
            frames = counted(len(values), "frame")
            return Result(None, note=f"libvmaf gave no finite {measure.label} for {undefined} of {frames}.")
        notes = _WRONG_SIZE.get((measure.key, min(setup.size) > 1600), ""), shared.note
        return replace(mean_of_frames({"value": values}), note=" ".join(filter(None, notes)))

    return Meter(frame, pool, in_order=True, discard=shared.discard, also_sees=sampling.shown)


_FOR_1080P = "Its model is for 1080p. For a picture this large, choose VMAF 4K (vmaf_4k)."
_WRONG_SIZE = dict.fromkeys([("vmaf", True), ("vmaf_neg", True), ("vmaf_v1", True)], _FOR_1080P)
_WRONG_SIZE["vmaf_4k", False] = "Its model is for 2160p, and this picture is smaller."


def vmaf_meter(setup: Setup) -> Meter:
    return _meter(setup, _Measure("VMAF", 64, "vmaf", "version=vmaf_v0.6.1", family="0.6.1"))


def ms_ssim_meter(setup: Setup) -> Meter:
    return _meter(setup, _Measure("MS-SSIM", 176, "float_ms_ssim", feature="name=float_ms_ssim"))


vmaf_neg, vmaf_4k, vmaf_phone, vmaf_v1, psnr_hvs, ciede2000 = (
    partial(_meter, measure=each)
    for each in (
        _Measure("VMAF NEG", 64, "vmaf_neg", "version=vmaf_v0.6.1neg", family="0.6.1"),
        _Measure("VMAF 4K", 64, "vmaf_4k", "version=vmaf_4k_v0.6.1", family="0.6.1"),
        _Measure("VMAF phone", 64, "vmaf_phone", "version=vmaf_v0.6.1:enable_transform=true", family="0.6.1"),
        _Measure("VMAF v1", CAMBI_SMALLEST, "vmaf_v1", "version=vmaf_v1.0.16_3d0h", feed=_in_colour, holds_cambi=True),
        _Measure(
            "PSNR-HVS", 16, "psnr_hvs", feature="name=psnr_hvs", feed=partial(_in_colour, deepest=12), capped=True
        ),
        _Measure("CIEDE2000", 16, "ciede2000", feature="name=ciede", feed=_with_whole_chroma, capped=True),
    )
)
