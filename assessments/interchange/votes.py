"""Turns a table, with a role for each column, into votes or into published scores."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import names
from assessments.interchange.columns import LABELS, Role, Sheet
from assessments.interchange.table import Row, TableError
from assessments.methods import Method, Scale
from metrics._words import counted

_YES = {"true", "1", "1.0", "yes", "y", "t", "x", "wahr", "vrai", "training", "stabilising", "practice"}
_USUAL_MARKERS = {-1, 0, -9, -99, -999, 9, 99, 999}
_AVRATE_VOTES, _AVRATE_SKIP = {"acr", "radio"}, -1


class Question(TableError):
    """The table can be read in two ways, and only its owner knows which. `about` names the field of Answers."""

    def __init__(self, name: str, cause: str, about: str) -> None:
        super().__init__(name, cause)
        self.about = about


@dataclass(frozen=True)
class Answers:
    """What a table's owner says of it."""

    method: Method
    scale: Scale
    not_rated: tuple[float, ...] = ()
    interval: Literal["", "half", "full"] = ""


class GivenVote(NamedTuple):
    """For DSCQS, `value` is the clip's mark if there is a `reference_value`, and else the difference."""

    clip: str
    observer: str
    value: float
    reference_value: float | None = None
    flawed: bool = False


class GivenScore(NamedTuple):
    score: float
    ci95: float | None
    std: float | None
    n: int | None


@dataclass
class VoteTable:
    """Holds `votes` or `scores`, by clip name."""

    layout: str
    clips: dict[str, ClipFacts] = field(default_factory=dict)
    votes: list[GivenVote] = field(default_factory=list)
    scores: dict[str, GivenScore] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    @property
    def observers(self) -> list[str]:
        return list(dict.fromkeys(vote.observer for vote in self.votes))


class Spellings:
    """Gives every way of writing a name its first spelling."""

    def __init__(self) -> None:
        self._seen: dict[str, str] = {}
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        if name not in self._seen:
            self._seen[name] = self._first.setdefault(names.fold(names.tidy(name)), names.tidy(name))
        return self._seen[name]

    def merged(self) -> list[str]:
        return list(dict.fromkeys(first for name, first in self._seen.items() if names.tidy(name) != first))


class Gate:
    """Lets through the values that are votes, and keeps count of the rest."""

    def __init__(self, name: str, answers: Answers, limits: tuple[float, float] | None = None) -> None:
        self.name, self.answers = name, answers
        self.low, self.high = limits or answers.method.vote_range(answers.scale)
        self.skipped = 0
        self.off_scale: list[tuple[float, TableError]] = []

    def admits(self, value: float, error: Callable[[str], TableError]) -> bool:
        if math.isnan(value):
            return False
        if value in self.answers.not_rated:
            self.skipped += 1
            return False
        if not self.low <= value <= self.high:
            self.off_scale.append((value, error(f"the vote {value:g} is off the scale {self.low:g} to {self.high:g}")))
            return False
        return True

    def close(self) -> list[str]:
        if not self.off_scale:
            return (
                [f"{counted(self.skipped, 'cell was', 'cells were')} marked as not rated, and left out."]
                if self.skipped
                else []
            )
        values = {value for value, _ in self.off_scale}
        cause = self.off_scale[0][1].cause
        if len(values) == 1 and values <= _USUAL_MARKERS:
            question = f"It occurs {counted(len(self.off_scale), 'time')}. Does {values.pop():g} mean “not rated”?"
            raise Question(self.name, f"{cause} {question}", "not_rated")
        if len(self.off_scale) > 1:
            cause += f" {len(self.off_scale)} votes are, from {min(values):g} to {max(values):g}. Check the scale."
        raise TableError(self.name, cause)


class Reader:
    """Reads the cells of a row by their role."""

    def __init__(self, sheet: Sheet, roles: list[Role]) -> None:
        self.sheet, self.roles = sheet, roles
        many = (Role.VOTES, Role.METRIC, Role.IGNORE)
        if twice := [role for role, count in Counter(roles).items() if count > 1 and role not in many]:
            raise TableError(sheet.table.name, f"only one column can be “{LABELS[twice[0]]}”.")
        self.column = {role: column for column, role in enumerate(roles)}
        self.clip_names, self.observer_names, self.other_names = Spellings(), Spellings(), Spellings()
        self.clips: dict[str, ClipFacts] = {}
        self.names_clips = Role.CLIP in roles or (Role.SOURCE in roles and Role.CONDITION in roles)

    def text(self, row: Row, role: Role) -> str:
        return row[self.column[role]] if role in self.column else ""

    def required(self, row: Row, role: Role) -> str:
        if not self.text(row, role):
            raise self.sheet.error(row, self.column[role], f"the {LABELS[role].lower()} is empty")
        return self.text(row, role)

    def number(self, row: Row, role: Role) -> float | None:
        value = self.sheet.number(row, self.column[role]) if role in self.column else math.nan
        return value if math.isfinite(value) else None

    def is_yes(self, row: Row, role: Role) -> bool:
        return self.text(row, role).lower() in _YES

    def columns(self, role: Role) -> list[int]:
        return [column for column, each in enumerate(self.roles) if each is role]

    def clip(self, row: Row, position: int) -> str:
        source, condition = (self.other_names(self.text(row, role)) for role in (Role.SOURCE, Role.CONDITION))
        if Role.CLIP in self.column:
            name = self.required(row, Role.CLIP)
            if listed := re.fullmatch(r"""\[\s*(['"])(.+)\1\s*\]""", name):  # AVRate writes a Python list
                name = names.base_name(listed[2])
        else:
            name = f"{source}_{condition}" if self.names_clips else str(position)
        name = self.clip_names(name)
        if name not in self.clips:
            is_reference = self.is_yes(row, Role.IS_REFERENCE)
            codec, kbps = self.text(row, Role.CODEC), self.number(row, Role.KBPS)
            self.clips[name] = ClipFacts(name, source, condition, is_reference, codec, kbps)
        elif source and self.clips[name].source not in ("", source):
            cause = f"{name} has the source {source} here and {self.clips[name].source} above"
            raise self.sheet.error(row, self.column[Role.SOURCE], cause)
        return name


def read_votes(sheet: Sheet, roles: list[Role], answers: Answers) -> VoteTable:
    reader = Reader(sheet, roles)
    if Role.VOTE in roles and Role.OBSERVER in roles and reader.names_clips:
        result = _read_long(reader, answers)
    elif Role.VOTES in roles:
        result = _read_wide(reader, answers)
    elif Role.SCORE in roles and reader.names_clips:
        result = _read_scores(reader, answers)
    else:
        raise TableError(
            sheet.table.name,
            "its columns were not recognised. Head them “observer”, “clip” and “vote”; or “clip” and one column for "
            f"each observer; or “clip”, “mos” and “ci”. Found: {some_names(map(sheet.title, range(sheet.width)), 8)}.",
        )
    if not result.votes and not result.scores:
        raise TableError(sheet.table.name, "it holds no votes.")
    result.clips = reader.clips
    result.simulated = any(reader.is_yes(row, Role.SIMULATED) for row in sheet.body)
    result.notes[:0] = sheet.notes
    if merged := reader.clip_names.merged() + reader.observer_names.merged():
        result.notes.append(f"Names that differ only in case or spacing were taken as one: {some_names(merged)}.")
    return result


def _read_long(reader: Reader, answers: Answers) -> VoteTable:
    sheet, result = reader.sheet, VoteTable("long: one vote in each row")
    both_marks = answers.method.continuous and Role.REFERENCE_VOTE in reader.column
    is_avrate = Role.VOTE_TYPE in reader.column
    if is_avrate:
        answers = replace(answers, not_rated=(*answers.not_rated, _AVRATE_SKIP))
    gate = Gate(sheet.table.name, answers, (answers.scale.low, answers.scale.high) if both_marks else None)
    left_out: Counter[str] = Counter()

    def vote(row: Row, role: Role) -> float | None:
        column = reader.column[role]
        value = sheet.number(row, column)
        return value if gate.admits(value, lambda cause: sheet.error(row, column, cause)) else None

    for row in sheet.body:
        if is_avrate and reader.text(row, Role.VOTE_TYPE).lower() not in _AVRATE_VOTES:
            left_out["with answers to other questions"] += 1
        elif reader.is_yes(row, Role.TRAINING):
            left_out["of training or stabilising trials"] += 1
        elif (value := vote(row, Role.VOTE)) is None:
            left_out["with no vote"] += 1
        elif (reference := vote(row, Role.REFERENCE_VOTE) if both_marks else None) is None and both_marks:
            left_out["with no mark for the reference"] += 1
        else:
            observer = reader.observer_names(reader.required(row, Role.OBSERVER))
            flawed = reader.text(row, Role.FLAWED).lower() not in ("", "false", "0", "no")
            result.votes.append(GivenVote(reader.clip(row, 0), observer, value, reference, flawed))
    gate.close()
    result.notes += [f"Left out: {counted(count, 'row')} {why}." for why, count in left_out.items()]
    return result


def _read_wide(reader: Reader, answers: Answers) -> VoteTable:
    sheet = reader.sheet
    by_observer = Role.OBSERVER in reader.column
    result = VoteTable("wide: a row for each observer" if by_observer else "wide: a row for each clip")
    gate = Gate(sheet.table.name, answers)
    columns = reader.columns(Role.VOTES)
    spell = reader.clip_names if by_observer else reader.observer_names
    headings = [spell(sheet.title(each) if sheet.headings else str(place)) for place, each in enumerate(columns, 1)]
    if by_observer:
        reader.clips = {name: ClipFacts(name) for name in headings}

    def cells(row: Row) -> Iterator[tuple[str, float]]:
        for heading, column in zip(headings, columns, strict=True):
            value = sheet.number(row, column) if row[column] else math.nan
            if gate.admits(value, lambda cause, column=column: sheet.error(row, column, cause)):  # type: ignore[misc]
                yield heading, value

    for position, row in enumerate(sheet.body, 1):
        if reader.is_yes(row, Role.TRAINING):
            result.notes.append(f"Row {row.number} is a training trial, and was left out.")
        elif by_observer:
            observer = reader.observer_names(reader.required(row, Role.OBSERVER))
            result.votes += [GivenVote(clip, observer, value) for clip, value in cells(row)]
        else:
            clip = reader.clip(row, position)
            result.votes += [GivenVote(clip, observer, value) for observer, value in cells(row)]
    result.notes += gate.close()
    order = {name: place for place, name in enumerate(headings)}
    result.votes.sort(key=lambda vote: 0 if by_observer else order[vote.observer])
    if not sheet.headings:
        result.notes.append(f"{sheet.table.name} has no headings. Rows were read as clips, columns as observers.")
    unread = [each for each in reader.columns(Role.IGNORE) if any(row[each] for row in sheet.body)]
    if unread:
        result.notes.append(f"Columns not read as votes: {some_names(map(sheet.title, unread))}.")
    if repeated := [name for name, count in Counter(headings).items() if count > 1]:
        result.notes.append(f"Columns with the same heading were read as repeats: {some_names(repeated)}.")
    return result


def _read_scores(reader: Reader, answers: Answers) -> VoteTable:
    sheet, result = reader.sheet, VoteTable("scores only, with no votes")
    width = answers.interval
    if Role.INTERVAL in reader.column and not width:
        cause = f"is “{sheet.title(reader.column[Role.INTERVAL])}” half the 95 % interval (±) or its full width?"
        raise Question(sheet.table.name, cause, "interval")
    # Difference scores stray past the nominal ends, but not by half the scale.
    low, high = answers.method.vote_range(answers.scale)
    slack = answers.scale.span / 2 if answers.method.reference == "hidden" else answers.scale.span / 8
    gate = Gate(sheet.table.name, answers, (low - slack, high + slack))
    column = reader.column[Role.SCORE]
    for row in sheet.body:
        score = sheet.number(row, column)
        if not gate.admits(score, lambda cause, row=row: sheet.error(row, column, cause)):  # type: ignore[misc]
            continue
        clip = reader.clip(row, 0)
        if clip in result.scores:
            raise sheet.error(row, column, f"{clip} already has a score above")
        ci95, std, count = (reader.number(row, role) for role in (Role.INTERVAL, Role.STD, Role.COUNT))
        for role, value in ((Role.INTERVAL, ci95), (Role.STD, std), (Role.COUNT, count)):
            if value is not None and value < 0:
                raise sheet.error(row, reader.column[role], "it cannot be negative")
        if ci95 is not None:
            ci95 /= 2 if width == "full" else 1
        elif std is not None and count:
            ci95 = 1.96 * std / math.sqrt(count)
        result.scores[clip] = GivenScore(score, ci95, std, int(count) if count else None)
    result.notes += gate.close()
    if outside := sum(not low <= each.score <= high for each in result.scores.values()):
        result.notes.append(
            f"{counted(outside, 'score was', 'scores were')} kept, though a little outside the nominal scale."
        )
    return result
