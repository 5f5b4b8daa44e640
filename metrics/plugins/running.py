"""A plug-in's metric as the engine sees it: a Meter that passes each frame to the plug-in's process."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

from metrics.media.picture import Picture
from metrics.meter import FramePair, Meter, Result, Series, Settings, Setup, Unmeasurable, Values, mean_of_frames
from metrics.metric import Metric
from metrics.plugins import remembering, spares
from metrics.plugins.facts import Facts, PluginError
from metrics.plugins.limits import REST_SECONDS
from metrics.plugins.origin import Origin, stamp
from metrics.plugins.process import Hung, Process

_MOST_HANGS = 3
_hangs: dict[tuple[Origin, str, str], list[float]] = {}
"""When a metric hung, since it last gave a result."""


@dataclass(frozen=True, kw_only=True)
class PluginMetric(Metric):
    """`declared` is its entry among a Process's metrics."""

    origin: Origin
    declared: dict[str, Any] = field(compare=False, repr=False)

    @classmethod
    def of(cls, origin: Origin, declared: dict[str, Any]) -> PluginMetric:
        return cls(**vars(Facts(**declared["facts"])), meter="", origin=origin, declared=declared)

    def start(self, setup: Setup) -> Meter:
        """In order, so on the caller's own thread, where Ctrl-C and a job's time limit can end the wait."""
        run = _Run(self, _plain_setup(setup, self.settings))
        if self.declared["frames"]:
            run.check()
            return Meter(run.score, run.mean, in_order=True)
        also_sees = run.start()
        return Meter(run.frame, run.pool, in_order=True, discard=run.discard, also_sees=also_sees)


@dataclass(frozen=True)
class AbsentMetric(Metric):
    """One that has stored values, and whose plug-in this process does not have."""

    @property
    def unavailable(self) -> str:
        return "Its plug-in is not installed here, or could not be loaded."


def facts_of(metric: Metric) -> dict[str, Any]:
    return {each.name: getattr(metric, each.name) for each in fields(Facts)}


class _Run:
    """One metric on one clip. A function borrows a process for each frame, and a meter holds one to the end."""

    def __init__(self, metric: PluginMetric, setup: Setup) -> None:
        self._metric, self._setup = metric, setup
        self._key = metric.origin, metric.name, stamp(metric.origin.place)
        self._process: Process
        self._note = ""

    def check(self) -> None:
        spares.keep(self._first_process())

    def score(self, pair: FramePair) -> Values:
        pictures = [pair.reference, pair.clip] if self._metric.needs_source else [pair.own_clip or pair.clip]
        with self._failing(f"on frame {pair.index + 1}"):
            process = self._take()
            try:
                return {"value": process.ask("score", self._metric.name, list(map(_plain, pictures)), self._setup)}
            finally:
                spares.keep(process)

    def mean(self, series: Series) -> Result:
        _hangs.pop(self._key, None)
        result = mean_of_frames(series)
        if result.score is None or not math.isfinite(result.score):
            raise Unmeasurable("The plug-in's values are too large to have a mean.")
        return result

    def start(self) -> frozenset[int]:
        """Returns the meter's `also_sees`."""
        self._process = self._first_process()
        try:
            with self._failing("at the start"):
                meter = self._process.ask("start", self._metric.name, self._setup)
        except Unmeasurable:
            spares.keep(self._process, only_one=True)
            raise
        if self._setup.scored is not None and meter["in_order"] and not meter["also_sees"]:
            self._note = "It was shown only the frames that were scored."
        return frozenset(meter["also_sees"])

    def frame(self, pair: FramePair) -> Values:
        own_clip = _plain(pair.own_clip) if pair.own_clip else None
        plain = FramePair(pair.index, _plain(pair.reference), _plain(pair.clip), own_clip=own_clip)
        with self._failing(f"on frame {pair.index + 1}"):
            return dict(self._process.ask("frame", plain))

    def pool(self, series: Series) -> Result:
        try:
            with self._failing("in pooling"):
                result = Result(**self._process.ask("pool", dict(series)))
        finally:
            spares.keep(self._process, only_one=True)
        _hangs.pop(self._key, None)
        return replace(result, note=f"{result.note} {self._note}".strip())

    def discard(self) -> None:
        if self._process.is_alive:
            with suppress(PluginError, Unmeasurable):
                self._process.ask("discard")
        spares.keep(self._process, only_one=True)

    def _first_process(self) -> Process:
        with self._failing("to load"):
            return self._take(of_todays_code=True)

    def _take(self, of_todays_code: bool = False) -> Process:
        """A value must never be stored under another version or direction than that of the code which gave it."""
        process = spares.take(self._metric.origin, of_todays_code=of_todays_code)
        if self._metric.declared not in process.metrics:
            spares.keep(process)
            remembering.forget(self._metric.origin)
            raise Unmeasurable("The plug-in now declares this metric otherwise than when it was loaded. Restart vqweb.")
        return process

    def _rest_if_it_keeps_hanging(self) -> None:
        hangs = _hangs.get(self._key, [])
        if len(hangs) >= _MOST_HANGS and time.monotonic() - hangs[-1] < REST_SECONDS:
            raise Unmeasurable(
                f"The plug-in was given up, since it hung on {_MOST_HANGS} clips in a row. "
                f"It is left alone for {REST_SECONDS // 60} minutes, or until its file changes."
            )

    @contextmanager
    def _failing(self, when: str) -> Iterator[None]:
        self._rest_if_it_keeps_hanging()
        try:
            yield
        except PluginError as error:
            if isinstance(error, Hung):
                _hangs.setdefault(self._key, []).append(time.monotonic())
            raise Unmeasurable(f"The plug-in failed {when}: {error}.") from None


def _plain(picture: Picture) -> Picture:
    """Without what other metrics have cached on it."""
    return Picture(picture.planes, picture.layout)


def _plain_setup(setup: Setup, asked: tuple[str, ...]) -> Setup:
    """Only with the settings that it declared, for a change in any other would leave its stored values standing."""
    given = {name: getattr(setup.settings, name) for name in (*asked, "clip_codec", "picture_types")}
    return replace(setup, settings=Settings(**given), common={})
