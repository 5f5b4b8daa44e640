"""The input of an analysis, whether it came from the database or from a table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from assessments.analysis.how_read import HowRead
from assessments.methods import Method, Scale, SevenGrades

Floats = NDArray[np.float64]
"""NaN stands for a missing value. It never leaves this package: results hold None instead."""
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class ClipFacts:
    name: str
    source: str = ""
    condition: str = ""
    is_reference: bool = False
    codec: str = ""
    kbps: float | None = None
    url: str = ""
    bits_per_pixel: float | None = None
    height: int | None = None
    # It was rated here with no source and in no scene. In a table, an empty source is only not known.
    is_unrelated: bool = False
    # It is a file with no source, and nobody has named its codec.
    has_incidental_codec: bool = False


@dataclass(frozen=True, eq=False)
class Votes:
    """One row for each vote, so that memory follows the votes and not clips × observers."""

    clip: Ints
    observer: Ints
    value: Floats
    clip_count: int
    observer_count: int

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, int, float]], clip_count: int, observer_count: int) -> Votes:
        table = np.array(list(rows), float).reshape(-1, 3)
        return cls(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2], clip_count, observer_count)

    def where(self, keep: Flags) -> Votes:
        if keep.all():
            return self
        return replace(self, clip=self.clip[keep], observer=self.observer[keep], value=self.value[keep])

    def averaged(self) -> Votes:
        """One row for each clip and observer, with repeats averaged, sorted by clip and then observer."""
        cells, cell = np.unique(self.clip * self.observer_count + self.observer, return_inverse=True)
        clip, observer = np.divmod(cells, max(1, self.observer_count))
        return replace(self, clip=clip, observer=observer, value=group_mean(cell, self.value, len(cells)))

    def per_clip(self, values: Floats) -> Floats:
        return group_mean(self.clip, values, self.clip_count)

    def per_observer(self, values: Floats) -> Floats:
        return group_mean(self.observer, values, self.observer_count)

    def count_per_clip(self) -> Ints:
        return np.bincount(self.clip, minlength=self.clip_count)

    def count_per_observer(self) -> Ints:
        return np.bincount(self.observer, minlength=self.observer_count)


@dataclass(frozen=True, eq=False)
class Choices:
    """One row for each pair comparison. `won` is 1 where the `first` clip was chosen, and 0.5 for a tie."""

    first: Ints
    second: Ints
    observer: Ints
    won: Floats

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, int, int, float]]) -> Choices:
        table = np.array(list(rows), float).reshape(-1, 4)
        first, second, observer = table[:, :3].astype(np.intp).T
        return cls(first, second, observer, table[:, 3])

    def where(self, keep: Flags) -> Choices:
        return Choices(self.first[keep], self.second[keep], self.observer[keep], self.won[keep])

    def wins(self, clip_count: int) -> Floats:
        """[i, j]: how often i was chosen over j."""
        wins = np.zeros((clip_count, clip_count))
        np.add.at(wins, (self.first, self.second), self.won)
        np.add.at(wins, (self.second, self.first), 1 - self.won)
        return wins

    def as_votes(self, clip_count: int, observer_count: int) -> Votes:
        """A row for each clip of each comparison."""
        clips, values = np.r_[self.first, self.second], np.r_[self.won, 1 - self.won]
        return Votes(clips, np.tile(self.observer, 2), values, clip_count, observer_count)


@dataclass(frozen=True, eq=False)
class Scores:
    """For each clip. `std` divides by n - 1; `ci95` is a half-width; `n` is 0 where it is not known."""

    score: Floats
    ci95: Floats
    std: Floats
    n: Ints


@dataclass(frozen=True, eq=False)
class MetricValues:
    """One metric's value for each clip. `higher_is_better` is None for an outside metric."""

    name: str
    label: str
    values: Floats
    unit: str = ""
    higher_is_better: bool | None = None
    version: str = ""
    digits: int = 3


@dataclass(frozen=True, eq=False)
class Study:
    """For DSCQS, `votes` holds the differences. `published` stands in for votes where only scores survive.

    Pair comparisons are in `choices`, and `votes` then holds who saw each clip, with 1 where it won.
    Of the `excluded`, those `by_checks` were not excluded by hand.
    The votes answer one `question` of the test's `questions`, which are named only if they are the experimenter's own.
    The `others` hold the answers to the rest. If only some of a test's votes are here, `selection` says which.
    """

    method: Method
    scale: Scale
    clips: tuple[ClipFacts, ...]
    observers: tuple[str, ...]
    votes: Votes
    metrics: tuple[MetricValues, ...] = ()
    published: Scores | None = None
    excluded: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    simulated: bool = False
    choices: Choices | None = None
    by_checks: frozenset[int] = frozenset()
    question: str = ""
    questions: tuple[str, ...] = ()
    others: tuple[Study, ...] = ()
    how_read: tuple[HowRead, ...] = ()
    selection: str = ""

    @property
    def score_title(self) -> str:
        return f"{self.question} {self.method.score_name}".strip()

    @property
    def is_rescaled(self) -> bool:
        """Whether another scale stands in for the method's five grades, so that a step on it is not one of those."""
        return self.method.takes_rating_scales and self.scale.grade != 1

    def __post_init__(self) -> None:
        if self.method.is_comparative:
            object.__setattr__(self, "scale", SevenGrades(**vars(self.scale)))


def ratio(top: Floats, bottom: Floats | Ints) -> Floats:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def group_mean(group: Ints, values: Floats, size: int) -> Floats:
    return ratio(np.bincount(group, values, size).astype(float), np.bincount(group, minlength=size))


def finite(value: float | np.floating) -> float | None:
    return float(value) if math.isfinite(value) else None


def is_constant(values: Floats) -> bool:
    return len(values) == 0 or bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def some_names(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
