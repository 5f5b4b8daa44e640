"""Reads a table with a row for each clip or each observer. Each different cell is read once."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial

import numpy as np

from assessments.analysis.study import ClipFacts, Floats, Ints, some_names
from assessments.interchange.coded import Rows, first_places, renumbered
from assessments.interchange.readers import ccr
from assessments.interchange.readers.rows import Gate, Reader
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers, PackedVotes, VoteColumns, VoteTable


def _labels(reader: Reader, notes: list[str], *, by_observer: bool) -> dict[int, str]:
    """The clip or observer of each row that counts, by its place."""
    labels = {}
    for place, row in enumerate(reader.sheet.body):
        if reader.is_yes(row, Role.TRAINING):
            notes.append(f"Row {row.number} is a training trial, and was left out.")
        elif not by_observer:
            labels[place] = reader.clip(row, place + 1)
        elif Role.OBSERVER in reader.column:
            labels[place] = reader.observer_names(reader.required(row, Role.OBSERVER))
        else:
            labels[place] = f"row {row.number}"
    return labels


def _votes(reader: Reader, rows: Rows, columns: list[int], gate: Gate) -> tuple[Ints, Ints, Floats]:
    """Each vote's place down the rows and across the columns, and its value, in the order of reading."""
    sheet, codes, fault = reader.sheet, rows.block(columns).codes, None
    counts = np.bincount(codes).tolist()
    of_text = np.full(len(counts), math.nan)
    for text, place in enumerate(first_places(codes).tolist()):
        row, column = rows[place // len(columns)], columns[place % len(columns)]
        try:
            value = sheet.number(row, column)
        except TableError as error:
            codes, fault = codes[:place], error  # the order of a row above may be at fault first
            break
        if gate.admits(value, partial(sheet.error, row, column), counts[text]):
            of_text[text] = value
    places = np.flatnonzero(~np.isnan(of_text)[codes])
    down, across = np.divmod(places, len(columns))
    values = of_text[codes[places]]
    if Role.REFERENCE_SIDE in reader.column:
        given = zip(down.tolist(), values.tolist(), strict=True)
        values = np.array([ccr.restored(reader, rows[at], value, gate.answers.scale) for at, value in given])
    if fault:
        raise fault
    return down, across, values


def _as_they_come(names: list[str], places: Ints) -> tuple[list[str], Ints]:
    """The different names at these places, and each place's among those."""
    last = {name: place for place, name in enumerate(names)}
    numbers = renumbered(np.array([last[name] for name in names], np.intp)[places])
    return [names[place] for place in places[first_places(numbers)]], numbers.astype(np.intp, copy=False)


def read_wide(reader: Reader, answers: Answers) -> VoteTable:
    sheet = reader.sheet
    by_observer = Role.OBSERVER in reader.column or Role.CLIP_VOTES in reader.column
    result = VoteTable("wide: a row for each observer" if by_observer else "wide: a row for each clip")
    gate = Gate(sheet.table.name, answers)
    columns = sorted(reader.columns(Role.VOTES) + reader.columns(Role.CLIP_VOTES))
    spell = reader.clip_names if by_observer else reader.observer_names
    headings = [spell(sheet.title(each) if sheet.headings else str(place)) for place, each in enumerate(columns, 1)]
    if by_observer:
        reader.clips = {name: ClipFacts(name) for name in headings}
    labels = _labels(reader, result.notes, by_observer=by_observer)
    down, across, values = _votes(reader, sheet.rows[np.array(list(labels), np.intp)], columns, gate)
    result.notes += gate.close()
    if not by_observer:  # each observer's votes come together
        last = {name: place for place, name in enumerate(headings)}
        order = np.argsort(np.array([last[name] for name in headings])[across], kind="stable")
        down, across, values = down[order], across[order], values[order]
    of_rows, of_columns = _as_they_come(list(labels.values()), down), _as_they_come(headings, across)
    (clips, clip), (observers, observer) = (of_columns, of_rows) if by_observer else (of_rows, of_columns)
    flawed = np.zeros(len(values), bool)
    result.votes = PackedVotes(columns=VoteColumns(clips, observers, clip, observer, values, None, flawed))
    if repeated := [name for name, count in Counter(headings).items() if count > 1]:
        result.notes.append(f"Columns with the same heading were read as repeats: {some_names(repeated)}.")
    return result
