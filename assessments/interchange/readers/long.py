"""Reads a table with one vote in each row. Rows that are alike in the columns that matter are read once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assessments.analysis.scores.crowd_checks import MADE
from assessments.analysis.study import Floats, Ints
from assessments.interchange.coded import Rows
from assessments.interchange.readers import ccr
from assessments.interchange.readers.rows import OF_A_CLIP, Gate, Reader
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Row, TableError
from assessments.interchange.votes import Answers, PackedVotes, VoteColumns, VoteTable
from metrics.words import counted

_AVRATE_SKIP = -1


class _Passes:
    """Goes down the rows once for each thing in them. Of the faults that it meets, the highest is the one to report."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self._faults: list[tuple[int, TableError]] = []

    def over(self, firsts: Rows, read: Callable[[int, Row], Any], blank: Any) -> NDArray[Any]:
        """From a fault on, the rows are left `blank`."""
        found = np.full((len(firsts), *np.shape(blank)), blank)
        for kind, row in enumerate(firsts):
            try:
                found[kind] = read(kind, row)
            except TableError as error:
                self._faults.append((row.number, error))
                break
        return found

    def each(self, rows: Rows, roles: tuple[Role, ...], read: Callable[[Row], Any], blank: Any) -> NDArray[Any]:
        """What `read`, which looks only at these roles, makes of each row."""
        kinds, firsts = self.reader.kinds(rows, *roles)
        return self.over(firsts, lambda _, row: read(row), blank)[kinds]

    def names(self, rows: Rows, roles: tuple[Role, ...], read: Callable[[Row], str]) -> tuple[list[str], Ints]:
        """The different names, and each row's place among them."""
        places: dict[str, int] = {}
        found = self.each(rows, roles, lambda row: places.setdefault(read(row), len(places)), 0)
        return list(places), found

    def close(self) -> None:
        if self._faults:
            raise min(self._faults, key=lambda fault: fault[0])[1]


def _marks(passes: _Passes, gate: Gate, left_out: Counter[str], *, has_both: bool) -> tuple[Rows, Floats, Floats]:
    """The rows that hold a vote, their votes, and their marks for the reference or NaN."""
    reader, sheet = passes.reader, passes.reader.sheet
    kinds, firsts = reader.kinds(sheet.rows, Role.TRAINING, Role.NOT_ACCEPTED, Role.VOTE, Role.REFERENCE_VOTE)
    counts = np.bincount(kinds).tolist()

    def mark(row: Row, role: Role, times: int) -> float | None:
        column = reader.column[role]
        value = sheet.number(row, column)
        return value if gate.admits(value, partial(sheet.error, row, column), times) else None

    def read(kind: int, row: Row) -> tuple[float, float]:
        if reader.is_yes(row, Role.TRAINING):
            is_check = reader.text(row, Role.TRAINING) in MADE
            why = "of gold or trap trials" if is_check else "of training or stabilising trials"
        elif reader.is_yes(row, Role.NOT_ACCEPTED):
            why = "of observers who were not accepted"
        elif (value := mark(row, Role.VOTE, counts[kind])) is None:
            why = "with no vote"
        elif (reference := mark(row, Role.REFERENCE_VOTE, counts[kind]) if has_both else math.nan) is None:
            why = "with no mark for the reference"
        else:
            return value, reference
        left_out[why] += counts[kind]
        return math.nan, math.nan

    values, references = passes.over(firsts, read, (math.nan, math.nan)).T
    has_vote = ~np.isnan(values)[kinds]
    kinds = kinds[has_vote]
    return sheet.rows[has_vote], values[kinds], references[kinds]


def read_long(reader: Reader, answers: Answers) -> VoteTable:
    sheet, result, passes = reader.sheet, VoteTable("long: one vote in each row"), _Passes(reader)
    has_both = answers.method.continuous and Role.REFERENCE_VOTE in reader.column
    asked = reader.column.get(Role.VOTE_TYPE)
    if asked is not None and words.tokens(sheet.title(asked)) == ["rating", "type"]:
        answers = replace(answers, not_rated=(*answers.not_rated, _AVRATE_SKIP))
    gate = Gate(sheet.table.name, answers, (answers.scale.low, answers.scale.high) if has_both else None)
    left_out: Counter[str] = Counter()
    is_anonymous = Role.OBSERVER not in reader.column

    def observer_in(row: Row) -> str:
        return reader.observer_names(reader.required(row, Role.OBSERVER))

    def restored(row: Row) -> float:
        return ccr.restored(reader, row, sheet.number(row, reader.column[Role.VOTE]), answers.scale)

    rows, values, references = _marks(passes, gate, left_out, has_both=has_both)
    if is_anonymous:
        observers, observer = [f"row {number}" for number in rows.numbers.tolist()], np.arange(len(rows))
    else:
        observers, observer = passes.names(rows, (Role.OBSERVER,), observer_in)
    if Role.REFERENCE_SIDE in reader.column:
        values = passes.each(rows, (Role.VOTE, Role.REFERENCE_SIDE), restored, math.nan)
    clips, clip = passes.names(rows, OF_A_CLIP, lambda row: reader.clip(row, 0))
    flawed = passes.each(rows, (Role.FLAWED,), reader.is_flawed, blank=False)
    passes.close()
    gate.close()
    columns = VoteColumns(clips, observers, clip, observer, values, references if has_both else None, flawed)
    result.votes = PackedVotes(columns=columns)
    result.notes += [f"Left out: {counted(count, 'row')} {why}." for why, count in left_out.items()]
    if is_anonymous:
        result.notes.append("No column names the observers, so each vote counts as another person's.")
    return result
