"""The roles of a sheet's columns while they are being worked out, and the steps that every layout shares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from assessments.analysis.study import some_names
from assessments.interchange.coded import renumbered
from assessments.interchange.roles import asking, measured
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import RATES, WORDS, Role, known_roles, word
from assessments.interchange.roles.profile import MARKERS, Column, grade_in, profile
from assessments.interchange.table import Question, Reading, Sheet

SUMMARIES = {"score": Role.SCORE, "std": Role.STD, "interval": Role.INTERVAL, "count": Role.COUNT}
FACTS = (Role.SOURCE, Role.CONDITION, Role.CODEC, Role.CONFIGURATION, *RATES, Role.HEIGHT)
Range = tuple[float, float]
_MOST_READINGS, _MOST_LEVELS = 300, 12
_KNOWN = {each for choices in WORDS.values() for each in choices.split()}


def quoted(columns: Iterable[Column], most: int = 6) -> str:
    return some_names((f"“{each.title}”" if each.title else f"column {each.index + 1}" for each in columns), most)


def _heads_names_of_clips(title: str) -> bool:
    is_other = words.says(title, words.SOURCE) or words.is_metadata(title.lower().replace("id", ""))
    return words.says(title, words.MATERIAL) and not is_other


def _is_off(grade: float, scale: Range) -> bool:
    return (grade < scale[0] or grade > scale[1]) and grade not in MARKERS


class Guess:
    """What the owner has `given` is never changed."""

    def __init__(self, sheet: Sheet, given: Mapping[int, Role]) -> None:
        self.sheet, self.given, self.columns = sheet, measured.with_own_roles(sheet, given), profile(sheet)
        self.roles = [self.given.get(index, Role.IGNORE) for index in range(sheet.width)]
        headings = [each.title if self._may_go_by_heading(each) else "" for each in self.columns]
        for role, index in known_roles(headings).items():
            if role not in self.given.values():
                self.roles[index] = role
        kinds = {Role.OBSERVER: words.PERSON, Role.SOURCE: words.SOURCE, Role.CONDITION: words.CONDITION}
        for role, kind in kinds.items():
            # user1 and user2 hold votes, not names.
            named = [each for each in self.free() if words.names_only(each.title, kind) and not words.stem(each.title)]
            if role not in self.roles:
                self.assign([each for each in named if not each.is_measured][:1], role)

    def _may_go_by_heading(self, column: Column) -> bool:
        """A “distortion” or a “reference” that was measured names nothing."""
        is_belied = word(column.title) in ("distortion", "reference", "ref") and column.is_measured
        return column.index not in self.given and bool(column.filled) and not is_belied

    def free(self) -> list[Column]:
        return [each for each in self.having(Role.IGNORE) if each.index not in self.given and each.filled]

    def having(self, *roles: Role) -> list[Column]:
        return [each for each in self.columns if self.roles[each.index] in roles]

    def assign(self, columns: Iterable[Column], role: Role) -> None:
        for each in columns:
            self.roles[each.index] = self.given.get(each.index, role)

    def unexplained(self) -> list[Column]:
        """Columns of numbers that are neither plainly settings nor summaries of the votes' spread."""

        def is_explained(each: Column) -> bool:
            if words.is_plainly_metadata(each.title) or words.summary(each.title) not in ("", "score"):
                return True
            return (word(each.title) in _KNOWN or words.is_metadata(each.title)) and not each.is_measured

        numbers = [each for each in self.free() if each.is_numeric]
        return [each for each in numbers if not is_explained(each) and (each.title or not self.sheet.headings)]

    def worded_grades(self, scale: Range) -> list[Column]:
        """Columns of answers such as "4 - Good", on the scale."""
        worded = [each for each in self.free() if each.holds_grades]
        return [each for each in worded if not any(_is_off(grade_in(text), scale) for text in each.labels)]

    def score_columns(self) -> list[Column]:
        return self.having(Role.SCORE) or [each for each in self.unexplained() if words.summary(each.title) == "score"]

    def metrics_among(self, columns: Iterable[Column]) -> list[Column]:
        """A few values that recur are a setting, and those that count up are the rows' numbers."""

        def is_setting(each: Column) -> bool:
            recur = 4 * len(each.labels) <= each.filled or (each.is_whole and each.is_balanced)
            return each.counts_rows or (recur and 1 < len(each.labels) <= _MOST_LEVELS)

        return [each for each in columns if each.title and (words.is_metric(each.title) or not is_setting(each))]

    def name_clips(self) -> None:
        """By a heading's words; or by what looks like files; or by the first text; or by numbers headed as ids."""
        texts = [each for each in self.free() if each.is_text and not words.are_times(each.labels)]
        worded = [each for each in texts if _heads_names_of_clips(each.title)]
        if worded and Role.OBSERVER in self.roles:  # “name” is then the respondent's
            self.assign([each for each in self.having(Role.CLIP) if word(each.title) == "name"], Role.IGNORE)
        if Role.CLIP in self.roles or (not worded and {Role.SOURCE, Role.CONDITION} <= set(self.roles)):
            return
        plain = [each for each in texts if not words.says(each.title, words.REPEAT | words.QUESTION | words.SETTING)]
        if Role.SOURCE in self.roles:  # which can name them, so a remark or a constant need not
            plain = [each for each in plain if each.filled == len(self.sheet.body) and len(each.labels) > 1]
        files = [each for each in plain if words.are_clips(each.labels[:50])]
        whole = [each for each in self.free() if each.is_numeric and each.is_whole and not words.stem(each.title)]
        numbered = [each for each in whole if words.names_only(each.title, words.MATERIAL)]
        ids = [each for each in whole if each.index == 0 and self.sheet.headings and words.is_id(each.title)]
        found = sorted(worded, key=lambda each: -len(each.labels)) or files or numbered or plain
        self.assign((found if found or self.having(Role.SOURCE, Role.CONDITION) else ids)[:1], Role.CLIP)

    def identity(self) -> list[Column]:
        return self.having(Role.CLIP, *FACTS)

    def groups(self, columns: Sequence[Column]) -> pd.Series[int]:
        """A number for each row, the same where these columns are."""
        keys = [each.key_codes for each in columns]
        return pd.Series(renumbered(*keys) if keys else np.zeros(len(self.sheet.body), int))

    def completing(self, values: Sequence[Column] = ()) -> list[Column]:
        """The fewest further columns that give each row its own clip: text first, then settings. Rows that repeat
        the same `values` need no telling apart."""
        chosen, known = list[Column](), self.identity() + self.having(Role.METRIC_NAME)
        settings = [
            each
            for each in self.free()
            if each.is_numeric
            and (words.says(each.title, words.SETTING) or (each.is_whole and 2 * len(each.labels) <= each.filled))
        ]
        for each in [*(each for each in self.free() if each.is_text and not words.are_times(each.labels)), *settings]:
            count = self.groups(known + chosen).nunique()
            if count == (self.groups([*known, *chosen, *values]).nunique() if values else len(self.sheet.body)):
                break
            if self.groups([*known, *chosen, each]).nunique() > count:
                chosen.append(each)
        return chosen

    def reading(self, meaning: str, *changes: tuple[Sequence[Column], Role]) -> Reading:
        return asking.reading(self.sheet, meaning, {each.index: role for columns, role in changes for each in columns})

    def ask(self, question: str, readings: Sequence[Reading]) -> Question:
        asked = Question(self.sheet.table.name, question, "columns", tuple(readings[:_MOST_READINGS]))
        asked.roles = list(self.roles)
        return asked

    def which(self, what: str, columns: Sequence[Column], role: Role, *others: Reading) -> Question:
        readings = [self.reading(f"{quoted([each])} is {what}", ([each], role)) for each in columns[:_MOST_READINGS]]
        return self.ask(f"which column is {what}: {quoted(columns, 10)}?", [*readings, *others])
