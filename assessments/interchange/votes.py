"""What a table's owner says of it, and the votes or published scores that it is read into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from assessments.analysis.how_read import HowRead
from assessments.analysis.study import ClipFacts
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
    votes: list[GivenVote] = field(default_factory=list)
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
        return list(dict.fromkeys(vote.observer for vote in self.votes or self.choices))
