"""What a table's owner says of it, and the votes or published scores that it is read into."""

from __future__ import annotations

from collections import UserList
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from assessments.analysis.how_read import HowRead
from assessments.analysis.study import ClipFacts, Flags, Floats, Ints
from assessments.interchange.metric_values import MetricTable
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Question as Question
from assessments.methods import Method, Scale

OF_OTHER_QUESTIONS = "with answers to other questions."


@dataclass(frozen=True)
class Answers:
    """What a table's owner says of it. `columns` gives roles by heading or position, and `question` picks one.

    `references` are patterns for the reference among pairs. In each source, the first that fits anything holds.
    """

    method: Method
    scale: Scale
    not_rated: tuple[float, ...] = ()
    interval: Literal["", "half", "full"] = ""
    columns: tuple[tuple[str, Role], ...] = ()
    question: str = ""
    is_direction_given: bool = False
    references: tuple[str, ...] = ()
    is_method_given: bool = False

    def with_references(self, references: Sequence[str]) -> Answers:
        if references and not self.method.is_paired:
            raise ValueError("A reference is named only for pair comparisons.")
        if self.method.is_paired and self.scale != self.method.scale:
            raise ValueError("Pair comparisons have no scale to set: the chosen clip is the better one.")
        return replace(self, references=tuple(references))


class GivenVote(NamedTuple):
    """For DSCQS, `value` is the clip's mark if there is a `reference_value`, and else the difference."""

    clip: str
    observer: str
    value: float
    reference_value: float | None = None
    flawed: bool = False


@dataclass(frozen=True, eq=False)
class VoteColumns:
    """Votes as arrays. `clip` and `observer` are places among the names, which are in the order that they come.

    `reference_value` is NaN for a vote that has none, or None if no vote has.
    """

    clips: list[str]
    observers: list[str]
    clip: Ints
    observer: Ints
    value: Floats
    reference_value: Floats | None
    flawed: Flags

    @classmethod
    def of(cls, votes: Sequence[GivenVote]) -> VoteColumns:
        if isinstance(votes, PackedVotes) and votes.columns:
            return votes.columns
        clips, observers = dict[str, int](), dict[str, int]()
        clip = np.array([clips.setdefault(each.clip, len(clips)) for each in votes], np.intp)
        observer = np.array([observers.setdefault(each.observer, len(observers)) for each in votes], np.intp)
        value = np.array([each.value for each in votes], float)
        reference = np.array([each.reference_value for each in votes], float)
        flawed = np.array([each.flawed for each in votes], bool)
        return cls(list(clips), list(observers), clip, observer, value, reference, flawed)

    def as_list(self) -> list[GivenVote]:
        clips = map(self.clips.__getitem__, self.clip.tolist())
        observers = map(self.observers.__getitem__, self.observer.tolist())
        references = np.full(len(self.value), None)
        if self.reference_value is not None:
            np.copyto(references, self.reference_value, where=~np.isnan(self.reference_value))
        return list(map(GivenVote, clips, observers, self.value.tolist(), references, self.flawed.tolist()))

    def differences(self) -> Floats:
        """The reference's mark less the clip's where both were given, and else the vote as it is."""
        if self.reference_value is None:
            return self.value
        return np.where(np.isnan(self.reference_value), self.value, self.reference_value - self.value)

    def count_repeats(self) -> int:
        """The votes whose observer has another on that clip above."""
        cells = np.sort(self.clip * len(self.observers) + self.observer)
        return int(np.count_nonzero(cells[1:] == cells[:-1]))


class PackedVotes(UserList[GivenVote]):
    """A list of votes that stays in its `columns` until its items are asked for, which an analysis never does."""

    def __init__(self, votes: Iterable[GivenVote] = (), columns: VoteColumns | None = None) -> None:
        self.columns = columns
        if not columns:
            self.data = list(votes)

    @cached_property
    def data(self) -> list[GivenVote]:  # type: ignore[override]
        assert self.columns
        votes, self.columns = self.columns.as_list(), None  # the list may now be changed
        return votes

    def __len__(self) -> int:
        return len(self.columns.value if self.columns else self.data)

    def __copy__(self) -> PackedVotes:
        return PackedVotes(self.data)


class GivenChoice(NamedTuple):
    first: str
    second: str
    observer: str
    won: float
    flawed: bool = False


class GivenScore(NamedTuple):
    score: float
    ci95: float | None
    std: float | None
    n: int | None


@dataclass
class VoteTable:
    """Holds `votes`, `choices` or `scores`, by clip name, and any `metrics` that stood beside them.

    They answer one `question` of the file's `questions`, if it names any. The `others`' tables come only on request.
    """

    layout: str
    clips: dict[str, ClipFacts] = field(default_factory=dict)
    votes: list[GivenVote] | PackedVotes = field(default_factory=list)
    scores: dict[str, GivenScore] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    metrics: MetricTable | None = None
    score_name: str = ""
    choices: list[GivenChoice] = field(default_factory=list)
    question: str = ""
    questions: list[str] = field(default_factory=list)
    others: list[VoteTable] = field(default_factory=list)
    how_read: list[HowRead] = field(default_factory=list)

    def with_others(self, others: list[VoteTable]) -> VoteTable:
        """Their rows are then no longer left out."""
        notes = [note for note in self.notes if not (others and note.endswith(OF_OTHER_QUESTIONS))]
        return replace(self, others=others, notes=notes)

    @property
    def observers(self) -> list[str]:
        if self.votes:
            return list(VoteColumns.of(self.votes).observers)
        return list(dict.fromkeys(choice.observer for choice in self.choices))
