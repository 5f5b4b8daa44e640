"""What every reader shares: a row's cells by their role, one spelling for each name, and a check of each vote."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property

from assessments.analysis.codecs.configurations import configured
from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import names, stated
from assessments.interchange.cells.workbooks.codes import is_error_text
from assessments.interchange.coded import Codes, Rows
from assessments.interchange.readers.scales import ask_for_scale, scale_holding
from assessments.interchange.roles import headings as words
from assessments.interchange.roles import measured
from assessments.interchange.roles.columns import LABELS, Role, height_column
from assessments.interchange.table import IS_EMPTY, Reading, Row, Sheet, TableError
from assessments.interchange.table import Question as Question
from assessments.interchange.votes import Answers
from metrics.words import counted

_YES = {"true", "1", "1.0", "yes", "y", "t", "x", "wahr", "vrai", "training", "stabilising", "practice"}
_YES |= {"gold", "trap"}
_MOST_UNREAD = 300
_USUAL_MARKERS = {-1, 0, -9, -99, -999, 9, 99, 999}
# Several columns of one of these roles make one name between them.
_JOINED: tuple[Role, ...] = (Role.CLIP, Role.OBSERVER, Role.SOURCE, Role.CONDITION, Role.CONDITION_A, Role.CONDITION_B)
_JOINED += (Role.CODEC, Role.CONFIGURATION)
_FACTS = (Role.SOURCE, Role.CONDITION, Role.CODEC, Role.CONFIGURATION, Role.KBPS, Role.BPP)
_UNITS = {"mbps": "Mbit/s", "mbit": "Mbit/s", "bps": "bit/s"}
_KBPS_IN = {"Mbit/s": 1e3, "kbit/s": 1, "bit/s": 1e-3}
OF_A_CLIP = (Role.CLIP, *_FACTS, Role.HEIGHT)
"""Rows that are alike in these are of one clip."""


def rate_unit(heading: str) -> str:
    return next((_UNITS[each] for each in words.tokens(heading) if each in _UNITS), "kbit/s")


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

    def __init__(
        self, name: str, answers: Answers, limits: tuple[float, float] | None = None, slack: float = 0
    ) -> None:
        self.name, self.answers, self.slack = name, answers, slack
        self.seen: set[float] = set()
        self.low, self.high = limits or answers.method.vote_range(answers.scale)
        self.skipped = 0
        self.off_scale: list[tuple[float, TableError]] = []

    def admits(self, value: float, error: Callable[[str], TableError], times: int = 1) -> bool:
        """`times` is how many cells hold this value."""
        if math.isnan(value):
            return False
        if value in self.answers.not_rated:
            self.skipped += times
            return False
        self.seen.add(value)
        if not self.low - self.slack <= value <= self.high + self.slack:
            fault = error(
                f"the {'score' if self.slack else 'vote'} {value:g} is off the scale {self.low:g} to {self.high:g}"
            )
            self.off_scale += [(value, fault)] * times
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
            value = values.pop()
            marker = f"{value:g}"
            question = f"It occurs {counted(len(self.off_scale), 'time')}. Does {marker} mean “not rated”?"
            readings = (
                Reading("it does", f"--not-rated={marker}", arguments={"not_rated": [int(value)]}),
                scale_holding(min(*self.seen, self.low), max(*self.seen, self.high)),
            )
            asked = Question(self.name, f"{cause} {question}", "not_rated", readings)
            asked.values = [marker]
            raise asked
        lowest, highest = min(self.seen), max(self.seen)
        if len(self.off_scale) > 1:
            cause += f" In all, {len(self.off_scale)} are off it. The values run from {lowest:g} to {highest:g}."
        if not -1e9 < lowest <= highest < 1e9:
            raise TableError(self.name, cause)
        raise ask_for_scale(self.name, cause, lowest, highest)


class Reader:
    """Reads the cells of a row by their role."""

    def __init__(self, sheet: Sheet, roles: list[Role]) -> None:
        self.sheet, self.roles = sheet, roles
        many = (Role.VOTES, Role.CLIP_VOTES, Role.COUNTS, Role.METRIC, Role.IGNORE, Role.INTERVAL, *_JOINED)
        if twice := [role for role, count in Counter(roles).items() if count > 1 and role not in many]:
            cause = f"only one column can be “{LABELS[twice[0]]}”. Give the others another role, or “ignore”."
            raise TableError(sheet.table.name, cause)
        self.column = {role: column for column, role in enumerate(roles)}
        self._joined = {role: self.columns(role) for role in _JOINED if roles.count(role) > 1}
        self.clip_names, self.observer_names, self.other_names = Spellings(), Spellings(), Spellings()
        self.clips: dict[str, ClipFacts] = {}
        self.names_clips = any(role in roles for role in (Role.CLIP, *_FACTS))

    def text(self, row: Row, role: Role) -> str:
        if role in self._joined:
            return "_".join(filter(None, (names.tidy(row[column]) for column in self._joined[role])))
        return row[self.column[role]] if role in self.column else ""

    def required(self, row: Row, role: Role) -> str:
        if not self.text(row, role):
            raise self.sheet.error(row, self.column[role], f"the {LABELS[role].lower()} {IS_EMPTY}")
        text = self.text(row, role)
        if is_error_text(text):
            raise self.sheet.error(row, self.column[role], f"the {LABELS[role].lower()} is the error value {text}")
        return text

    def number(self, row: Row, role: Role) -> float | None:
        value = self.sheet.number(row, self.column[role]) if role in self.column else math.nan
        return value if math.isfinite(value) else None

    def is_yes(self, row: Row, role: Role) -> bool:
        return self.text(row, role).lower() in _YES

    def is_flawed(self, row: Row) -> bool:
        return self.text(row, Role.FLAWED).lower() not in ("", "false", "0", "no")

    def columns(self, role: Role) -> list[int]:
        return [column for column, each in enumerate(self.roles) if each is role]

    def kinds(self, rows: Rows, *roles: Role) -> tuple[Codes, Rows]:
        """Rows that are alike in these roles are of a kind. Gives each row's kind, and each kind's first row."""
        return rows.kinds([column for column, each in enumerate(self.roles) if each in roles])

    def is_ever_yes(self, role: Role) -> bool:
        return role in self.column and any(self.is_yes(row, role) for row in self.kinds(self.sheet.rows, role)[1])

    def _plain_name(self, row: Row) -> str:
        if Role.CLIP not in self.column:
            roles = [role for role in _FACTS[:2] if role in self.column] or _FACTS
            return "_".join(self.other_names(self.text(row, role)) for role in roles if role in self.column)
        name = self.text(row, Role.CLIP)
        listed = re.fullmatch(r"""\[\s*(['"])(.+)\1\s*\]""", name)  # AVRate writes a Python list
        return names.base_name(listed[2]) if listed else name

    @cached_property
    def _telling(self) -> dict[str, list[Role]]:
        """For each name that stands for several clips, the facts in which those differ."""
        seen: dict[tuple[str, Role], set[str]] = defaultdict(set)
        facts = [role for role in _FACTS if role in self.column and self.names_clips]
        rows = self.kinds(self.sheet.rows, *OF_A_CLIP)[1] if facts else ()
        for name, *values in {(self._plain_name(row), *(self.text(row, role) for role in facts)) for row in rows}:
            for role, value in zip(facts, values, strict=True):
                seen[names.fold(name), role] |= {names.fold(names.tidy(value))} - {""}
        telling = defaultdict(list)
        for role in facts:
            varying = [name for (name, each), values in seen.items() if each is role and len(values) > 1]
            # A source that differs for just a few names is a slip, and is reported as one.
            if role is not Role.SOURCE or 2 * len(varying) * len(facts) >= len(seen):
                for name in varying:
                    telling[name].append(role)
        for name in self._names_of_several_sizes():
            telling[name].append(Role.HEIGHT)
        return dict(telling)

    def _names_of_several_sizes(self) -> set[str]:
        """Those whose clips nothing but the picture size tells apart."""
        if Role.HEIGHT not in self.column or not self.names_clips:
            return set()
        sizes = defaultdict(set)
        for row in self.kinds(self.sheet.rows, *OF_A_CLIP)[1]:
            if size := self._height(row):
                sizes[names.fold(self._plain_name(row)), *(self.text(row, role) for role in _FACTS)].add(size)
        return {name for (name, *_), each in sizes.items() if len(each) > 1}

    @cached_property
    def _height_column(self) -> int | None:
        return height_column(self.sheet, self.roles)

    def _height(self, row: Row) -> int | None:
        """The 720 of 720, 720p or 1280x720."""
        found = self._height_column is not None and re.fullmatch(
            r"(?:\d+ ?[x×] ?)?(\d{2,4})(?:[pi]|\.0)?", row[self._height_column]
        )
        return int(found[1]) if found else None

    @cached_property
    def _content_column(self) -> int | None:
        """Of the columns that name a clip, the one that says what it shows. Of several, only its heading tells."""
        parts = self.columns(Role.CLIP)
        headed = (each for each in parts if words.names_only(self.sheet.title(each), words.MATERIAL | {"trial"}))
        return next(iter(parts) if len(parts) == 1 else headed, None)

    @cached_property
    def _unrelated_columns(self) -> list[int]:
        return stated.columns_in(self.sheet, [stated.UNRELATED])

    def _codec(self, row: Row) -> str:
        codec, configuration = self.text(row, Role.CODEC), self.text(row, Role.CONFIGURATION)
        return configured(codec, configuration) if codec and configuration else codec

    def _kbps(self, row: Row) -> float | None:
        if (rate := self.number(row, Role.KBPS)) is None:
            return None
        return rate * _KBPS_IN[rate_unit(self.sheet.title(self.column[Role.KBPS]))]

    def clip(self, row: Row, position: int) -> str:
        source, condition = (self.other_names(self.text(row, role)) for role in (Role.SOURCE, Role.CONDITION))
        if Role.CLIP in self.column:
            self.required(row, Role.CLIP)
        elif self.names_clips and not self._plain_name(row):
            self.required(row, next(role for role in _FACTS if role in self.column))
        name = self._plain_name(row) if self.names_clips else str(position)
        telling = self._telling.get(names.fold(name), []) if self._telling else []
        parts = [source] if Role.SOURCE in telling else []
        parts += [names.tidy(row[each]) for each in self._joined.get(Role.CLIP, ())] or [name]
        parts += [names.tidy(self.text(row, role)) for role in telling if role is not Role.SOURCE]
        if len(parts := list(filter(None, parts))) > 1:
            if not source and self._content_column is not None:
                source = self.other_names(row[self._content_column] if Role.CLIP in self._joined else parts[0])
            name = "_".join(parts)
            if source and not condition:
                folded = list(map(names.fold, parts))
                del parts[folded.index(names.fold(source)) if names.fold(source) in folded else 0]
                condition = "_".join(parts)
        name = self.clip_names(name)
        if name not in self.clips:
            self.clips[name] = ClipFacts(
                name,
                source,
                condition,
                self.is_yes(row, Role.IS_REFERENCE),
                self._codec(row),
                self._kbps(row),
                bits_per_pixel=self.number(row, Role.BPP),
                height=self._height(row),
                is_unrelated=not source and any(row[each].lower() in _YES for each in self._unrelated_columns),
            )
        elif source and self.clips[name].source not in ("", source) and Role.SOURCE in self.column:
            cause = f"{name} has the source {source} here and {self.clips[name].source} above"
            raise self.sheet.error(row, self.column[Role.SOURCE], cause)
        return name

    def how_read(self, layout: str) -> str:
        read_elsewhere = {*self._unrelated_columns, *stated.columns_in(self.sheet, stated.HEADINGS)}
        read_elsewhere.update(measured.columns_about(self.sheet))

        def titles(role: Role) -> str:
            filled = (
                each
                for each in self.columns(role)
                if role is not Role.IGNORE or (each not in read_elsewhere and any(self.sheet.rows.column(each).texts))
            )
            return some_names(
                (f"“{self.sheet.title(each)}”" if self.sheet.headings else f"column {each + 1}" for each in filled),
                _MOST_UNREAD if role is Role.IGNORE else 4,
            )

        called = {role: role.replace("_", " ") for role in Role} | {Role.VOTE_TYPE: "question"}
        used = [f"{called[role]}: {titles(role)}" for role in dict.fromkeys(self.roles) if role is not Role.IGNORE]
        unread = f" Not read: {titles(Role.IGNORE)}." if titles(Role.IGNORE) else ""
        split = (
            " Where one name stood for several clips, what tells them apart was added to it." if self._telling else ""
        )
        return f"{self.sheet.table.name} was read as {layout} ({'; '.join(used)}).{unread}{split}"
