"""The roles of a sheet's columns while they are being worked out, and the steps that every layout shares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from assessments.analysis.study import some_names
from assessments.interchange.coded import renumbered
from assessments.interchange.roles import asking
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import NEITHER_VOTES_NOR_METRICS, WORDS, Role, known_roles, word
from assessments.interchange.roles.profile import Column, profile
from assessments.interchange.table import Question, Reading, Sheet

SUMMARIES = {"score": Role.SCORE, "std": Role.STD, "interval": Role.INTERVAL, "count": Role.COUNT}
FACTS = (Role.SOURCE, Role.CONDITION, Role.CODEC, Role.KBPS)
_KNOWN = {each for choices in WORDS.values() for each in choices.split()}


def quoted(columns: Iterable[Column], most: int = 6) -> str:
    return some_names((f"“{each.title}”" if each.title else f"column {each.index + 1}" for each in columns), most)


class Guess:
    """What the owner has `given` is never changed."""

    def __init__(self, sheet: Sheet, given: Mapping[int, Role]) -> None:
        self.sheet, self.given, self.columns = sheet, dict(given), profile(sheet)
        self.roles = [self.given.get(index, Role.IGNORE) for index in range(sheet.width)]
        headings = ["" if each.index in self.given else each.title for each in self.columns]
        for role, index in known_roles(headings).items():
            if role not in self.given.values() and self.columns[index].filled:
                self.roles[index] = role
        for role, kind in (
            (Role.OBSERVER, words.PERSON),
            (Role.SOURCE, words.SOURCE),
            (Role.CONDITION, words.CONDITION),
        ):
            named = [each for each in self.free() if words.names_only(each.title, kind)]
            # user1 and user2 hold votes, not names.
            if role not in self.roles and (named := [each for each in named if not words.stem(each.title)]):
                self.assign(named[:1], role)

    def free(self) -> list[Column]:
        return [each for each in self.having(Role.IGNORE) if each.index not in self.given and each.filled]

    def having(self, *roles: Role) -> list[Column]:
        return [each for each in self.columns if self.roles[each.index] in roles]

    def assign(self, columns: Iterable[Column], role: Role) -> None:
        for each in columns:
            self.roles[each.index] = self.given.get(each.index, role)

    def unexplained(self) -> list[Column]:
        """Columns of numbers whose headings do not say that they are something else than votes, scores or metrics."""

        def is_explained(each: Column) -> bool:
            plain = word(each.title)
            is_named = plain in _KNOWN or bool(NEITHER_VOTES_NOR_METRICS.fullmatch(plain))
            return is_named or words.is_metadata(each.title) or words.summary(each.title) not in ("", "score")

        return [each for each in self.free() if each.is_numeric and not (self.sheet.headings and is_explained(each))]

    def metrics_among(self, columns: Iterable[Column]) -> list[Column]:
        """A few whole numbers that recur are a setting, and those that count up are the rows' numbers."""

        def is_setting(each: Column) -> bool:
            return each.is_whole and (each.counts_rows or 1 < len(each.labels) <= each.filled / 4)

        return [each for each in columns if each.title and (words.is_metric(each.title) or not is_setting(each))]

    def name_clips(self) -> None:
        """By a heading's words; or by what looks like files; or by the first text; or by numbers headed as ids."""
        texts = [each for each in self.free() if each.is_text and not words.are_times(each.labels)]
        worded = [
            each
            for each in texts
            if words.says(each.title, words.MATERIAL) and not words.is_metadata(each.title.lower().replace("id", ""))
        ]
        worded = [each for each in worded if not words.says(each.title, words.SOURCE)]
        named = self.having(Role.CLIP)
        if (
            named
            and worded
            and named[0].index not in self.given
            and word(named[0].title) == "name"
            and Role.OBSERVER in self.roles
        ):
            self.assign(named, Role.IGNORE)  # a respondent's name
        elif named or (not worded and Role.SOURCE in self.roles and Role.CONDITION in self.roles):
            return
        plain = [each for each in texts if not words.says(each.title, words.REPEAT | words.QUESTION | words.SETTING)]
        files = [each for each in plain if words.are_clips(each.labels[:50])]
        numbered = [
            each
            for each in self.free()
            if each.is_numeric
            and each.is_whole
            and self.sheet.headings
            and (
                words.names_only(each.title, words.MATERIAL)
                or (each.index == 0 and (words.is_bare_label(each.title) or "id" in words.tokens(each.title)))
            )
            and not words.stem(each.title)
        ]
        material = [each for each in numbered if words.says(each.title, words.MATERIAL)]
        found = (
            sorted(worded, key=lambda each: -len(each.labels))
            or files
            or material
            or plain
            or self.having(Role.SOURCE, Role.CONDITION)
            or numbered
        )
        self.assign(found[:1], Role.CLIP)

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
        asked = Question(self.sheet.table.name, question, "columns", tuple(readings[:12]))
        asked.roles = list(self.roles)
        return asked

    def which(self, what: str, columns: Sequence[Column], role: Role, *others: Reading) -> Question:
        readings = [self.reading(f"{quoted([each])} is {what}", ([each], role)) for each in columns[:10]]
        return self.ask(f"which column is {what}: {quoted(columns, 10)}?", [*readings, *others])
