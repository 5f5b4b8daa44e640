"""How a test was run, as far as vqweb ran it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from assessments.methods import Method, Timing
from assessments.planning import Design
from assessments.reporting.crowd import Crowd
from assessments.reporting.quoting import ReadWording
from assessments.reporting.stations import StationFacts
from assessments.reporting.waits import Waits


@dataclass(frozen=True)
class MeasuredTiming:
    """Over the playbacks behind the votes that count. Errors are 95th percentiles of |real - planned|, in ms."""

    playbacks: int
    grey_error: float | None
    picture_error: float | None
    frames: int
    dropped: int
    median_vote_ms: float | None
    late_votes: int
    smallest_scale: float


@dataclass(frozen=True)
class Person:
    """An observer who rated here. `answers` are on age, expertise and vision, and blank where none was given.

    `wording` is the number of the version that they read, if that was recorded. `votes_at` has the number of their
    counted votes by each station's id.
    """

    name: str
    display: dict[str, float] | None
    answers: Sequence[str]
    wording: int | None = None
    votes_at: Mapping[int, int] = field(default_factory=dict)


def displays_of(people: Sequence[Person]) -> list[dict[str, float]]:
    return [each.display for each in people if each.display]


def backgrounds_of(people: Sequence[Person]) -> list[dict[str, int]]:
    by_topic = zip(*(each.answers for each in people), strict=True)
    return [dict(Counter(filter(None, answers))) for answers in by_topic]


@dataclass(frozen=True)
class Record:
    """`live_observers` gave a test vote here. `backgrounds` and `displays` are of the `people` who count."""

    live_observers: int
    timing: Timing
    strict: bool
    design: Design
    grey_level: int
    viewing_distance: float
    content_types: list[str]
    clip_seconds: list[float]
    copy_psnr: list[float]
    conversions: dict[str, int]
    measured: MeasuredTiming | None
    voided: dict[str, int]
    flagged: int
    missed: int
    displays: list[dict[str, float]]
    backgrounds: list[dict[str, int]]
    departures: list[str]
    # For each counted vote that was given on near-lossless copies: their lowest PSNR, and who gave it.
    near_lossless: Sequence[tuple[float, int]] = ()
    own_streams: int = 0
    samples_actively: bool = False
    crowd: Crowd | None = None
    # Sentences on how the clips were paired with their sources, where that was not left to vqweb or went wrong.
    pairing: Sequence[str] = ()
    people: Sequence[Person] = ()
    wordings: Sequence[ReadWording] = ()
    fits_screen: bool = False
    has_source_files: bool = True
    stations: Mapping[int, StationFacts] = field(default_factory=dict)
    waits: Waits | None = None

    def votes_by_station(self) -> Counter[int]:
        """How many counted votes the people gave at each, by its id."""
        votes: Counter[int] = Counter()
        for each in self.people:
            votes.update(each.votes_at)
        return votes

    def readers(self) -> Counter[int | None]:
        """How many of the people read each version of the wording."""
        return Counter(each.wording for each in self.people)

    def among(self, names: Collection[str]) -> Record:
        """With the backgrounds and displays of only these people. One that names nobody is left as it is."""
        if not self.people:
            return self
        people = [each for each in self.people if each.name in names]
        return replace(self, people=people, displays=displays_of(people), backgrounds=backgrounds_of(people))


def _percentile(values: Sequence[float], rank: float) -> float | None:
    return float(np.percentile(values, rank)) if values else None


def timing_of(logs: Sequence[dict[str, Any]]) -> MeasuredTiming | None:
    if not logs:
        return None
    phases = [phase for log in logs for phase in log["phases"] if "ms" in phase and "planned_ms" in phase]
    grey, picture = (
        [abs(phase["ms"] - phase["planned_ms"]) for phase in phases if (phase["show"] == "grey") == is_grey]
        for is_grey in (True, False)
    )
    return MeasuredTiming(
        len(logs),
        _percentile(grey, 95),
        _percentile(picture, 95),
        int(sum(phase.get("frames", 0) for phase in phases)),
        int(sum(phase.get("dropped", 0) for phase in phases)),
        _percentile([log["vote_ms"] for log in logs if "vote_ms" in log], 50),
        sum(log.get("late_ms", 0) > 0 for log in logs),
        min(log.get("picture_scale", 1) for log in logs),
    )


def departures(method: Method, timing: Timing, design: Design, grey_level: int) -> list[str]:
    """The settings that differ from the method's standard ones."""
    standard, usual = method.timing, Design()
    settings = [
        ("the shortest time to vote", timing.vote_min, standard.vote_min, " s"),
        ("the longest time to vote", timing.vote_max, standard.vote_max, " s"),
        ("the showing of a still", timing.still, standard.still, " s"),
        ("the grey level", grey_level, method.grey_level, ""),
        ("the number of stabilising trials in the first sitting", design.stabilising, usual.stabilising, ""),
        ("the number of stabilising trials in later sittings", design.later_stabilising, usual.later_stabilising, ""),
    ]
    if len(method.shows) > 1:
        settings.insert(0, ("the grey between pictures", timing.grey, standard.grey, " s"))
    found = [
        f"{what} is {ours:g}{unit}, not {theirs:g}{unit}" for what, ours, theirs, unit in settings if ours != theirs
    ]
    return found + ([] if design.training else ["there is no training"])
