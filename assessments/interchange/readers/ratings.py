"""Reads each layout of votes, given a role for each column."""

from __future__ import annotations

import math

import numpy as np

from assessments.analysis.study import some_names
from assessments.interchange.readers import ccr, pair_tables, questions
from assessments.interchange.readers.grades import reworded, vote_columns
from assessments.interchange.readers.long import read_long
from assessments.interchange.readers.metrics import values_in
from assessments.interchange.readers.rows import Gate, Reader
from assessments.interchange.readers.wide import read_wide
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.counts import grades_of
from assessments.interchange.roles.profile import grade_in
from assessments.interchange.table import Question, Row, Sheet, TableError, is_missing
from assessments.interchange.votes import Answers, GivenScore, VoteColumns, VoteTable
from metrics.words import counted

_IF_REPEATED = (
    "If each row is one vote, give --column {}=vote. If another column tells the clips apart, give both the role “clip”"
)


def read_votes(sheet: Sheet, roles: list[Role], answers: Answers) -> VoteTable:
    rows, question, names = questions.of_one(sheet, roles, answers)
    table = (pair_tables.read if answers.method.is_paired else _read_ratings)(rows, roles, answers)
    table.question, table.questions = question, names
    table.notes += questions.unread_note(sheet, roles)
    return table


def _read_ratings(sheet: Sheet, roles: list[Role], answers: Answers) -> VoteTable:
    if answers.method.is_comparative:
        sheet = ccr.with_grades(sheet, roles, answers.scale)
    reader = Reader(_with_grades(sheet, roles, answers), roles)
    result = _read_layout(reader, answers)
    are_single_ccr_votes = answers.method.is_comparative and Role.COUNTS not in roles and not result.scores
    if Role.REFERENCE_SIDE in roles and not are_single_ccr_votes:
        raise TableError(
            sheet.table.name, "an order of showing can be applied only to single votes of CCR. Ignore that column."
        )
    if not result.votes and not result.scores:
        raise TableError(sheet.table.name, "it holds no votes.")
    result.clips = dict(reader.clips)
    if Role.METRIC in roles:
        result.metrics = values_in(reader)
    result.simulated = reader.is_ever_yes(Role.SIMULATED)
    result.notes = _notes(reader, result, answers)
    return result


def _read_layout(reader: Reader, answers: Answers) -> VoteTable:
    sheet, roles = reader.sheet, reader.roles
    if Role.VOTE in roles and reader.names_clips:
        return read_long(reader, answers)
    if Role.VOTES in roles or Role.CLIP_VOTES in roles:
        return read_wide(reader, answers)
    if Role.COUNTS in roles:
        return _read_counts(reader, answers)
    if Role.SCORE in roles:
        return _read_scores(reader, answers)
    if Role.VOTE in roles:
        raise TableError(sheet.table.name, "no column names the clips. Say which does, as in --column 1=clip.")
    titles = sheet.headings or []
    if any(map(words.is_rate, titles)) and any(map(words.is_metric, titles)):
        raise TableError(
            sheet.table.name,
            "it has rates and metrics, but no votes or scores were recognised. To compare codecs, name the one that "
            "the others are set against with --anchor CODEC. If a column holds scores, say which, as in "
            "--column 2=score.",
        )
    raise TableError(
        sheet.table.name,
        "its columns were not recognised. Head them “observer”, “clip” and “vote”; or “clip” and one column for "
        "each observer; or “clip”, “mos” and “ci”. Or give each its role, as in --column 2=score. "
        f"Found: {some_names(map(sheet.title, range(sheet.width)), 8)}.",
    )


def _notes(reader: Reader, result: VoteTable, answers: Answers) -> list[str]:
    notes = [reader.how_read(result.layout), *reader.sheet.notes, *result.notes]
    if answers.method.is_comparative and result.votes:
        notes.append(ccr.how_signed(reader))
    if merged := reader.clip_names.merged() + reader.observer_names.merged():
        notes.append(f"Names that differ only in case or spacing were taken as one: {some_names(merged)}.")
    if repeats := VoteColumns.of(result.votes).count_repeats():
        notes.append(
            f"{counted(repeats, 'vote repeats', 'votes repeat')} an observer and a clip. Repeats are averaged first."
        )
    return notes


def _mixes_words_and_numbers(sheet: Sheet, column: int) -> bool:
    return len({sheet.table.is_number(cell) for cell in sheet.rows.column(column).texts if not is_missing(cell)}) > 1


def _with_grades(sheet: Sheet, roles: list[Role], answers: Answers) -> Sheet:
    """With numbers for answers such as "4 - Good". A word among plain numbers stays, and is reported."""
    columns = vote_columns(roles)
    texts = {cell for index in columns for cell in sheet.rows.column(index).texts if not is_missing(cell)}
    grades = {text: grade_in(text) for text in texts if not sheet.table.is_number(text)}
    are_bare = any(not any(map(str.isdigit, text)) for text in grades)
    is_mixed = any(_mixes_words_and_numbers(sheet, index) for index in columns) if grades else False
    is_five_grades = (answers.scale.low, answers.scale.high, answers.scale.lower_is_better) == (1, 5, False)
    if not grades or any(map(math.isnan, grades.values())) or (are_bare and (is_mixed or not is_five_grades)):
        return sheet
    listed = some_names(f"“{text}” as {grade:g}" for text, grade in sorted(grades.items(), key=lambda each: -each[1]))
    numbers = {text: f"{grade:g}" for text, grade in grades.items()}
    return reworded(sheet, columns, numbers, f"Answers in words were read as grades: {listed}.")


def _read_counts(reader: Reader, answers: Answers) -> VoteTable:
    """They give each clip's score and spread, but not who voted."""
    sheet, columns, scale = reader.sheet, reader.columns(Role.COUNTS), answers.scale
    result, grades = (
        VoteTable("counts of the votes for each grade"),
        np.array(grades_of([sheet.title(each) for each in columns])),
    )
    if (
        not sheet.headings
        or len(set(grades)) < len(grades)
        or not np.all((grades >= scale.low) & (grades <= scale.high))
    ):
        grades = np.arange(scale.low, scale.high + 1) if scale.span + 1 == len(columns) else grades[:0]
        result.notes.append("The headings name no grades, so the counts were taken to run from the lowest up.")
    if len(grades) != len(columns):
        raise TableError(
            sheet.table.name,
            f"{counted(len(columns), 'column')} of counts cannot be the grades {scale.low:g} to {scale.high:g}.",
        )
    for position, row in enumerate(sheet.body, 1):
        counts = np.nan_to_num([sheet.number(row, each) for each in columns], posinf=-1)
        if counts.min() < 0:
            raise sheet.error(row, columns[int(counts.argmin())], "a count cannot be negative or infinite")
        if not counts.sum():
            continue
        if (clip := reader.clip(row, position)) in result.scores:
            raise sheet.error(row, columns[0], f"{clip} already has counts above")
        mean, are_shares = float(np.average(grades, weights=counts)), bool(np.any(counts % 1)) or counts.sum() == 1
        count = round(reader.number(row, Role.COUNT) or (0 if are_shares else counts.sum()))
        std = math.sqrt(np.average((grades - mean) ** 2, weights=counts) * count / (count - 1)) if count > 1 else None
        result.scores[clip] = GivenScore(
            mean, None if std is None else 1.96 * std / math.sqrt(count), std, count or None
        )
    return result


def _half_width(sheet: Sheet, row: Row, columns: list[int], width: str) -> float | None:
    """Of the interval, from one column of that `width` or from two of its ends."""
    values = [sheet.number(row, each) for each in columns]
    if not values or not all(map(math.isfinite, values)):
        return None
    if len(values) == 2:
        return abs(values[1] - values[0]) / 2
    return values[0] / 2 if width == "full" else values[0]


def _read_scores(reader: Reader, answers: Answers) -> VoteTable:
    sheet, result = reader.sheet, VoteTable("scores only, with no votes")
    width = answers.interval
    ends = reader.columns(Role.INTERVAL)
    if len(ends) > 2:
        raise TableError(sheet.table.name, "an interval is one column, or two for its ends.")
    if len(ends) == 1 and not width:
        cause = f"is “{sheet.title(reader.column[Role.INTERVAL])}” half the 95 % interval (±) or its full width?"
        raise Question(sheet.table.name, cause, "interval")
    # Difference scores stray past the nominal ends, but not by half the scale.
    low, high = answers.method.vote_range(answers.scale)
    slack = answers.scale.span / 2 if answers.method.reference == "hidden" else answers.scale.span / 8
    gate = Gate(sheet.table.name, answers, slack=slack)
    column = reader.column[Role.SCORE]
    if words.says(sheet.title(column), frozenset(["dmos"])):
        result.score_name = "DMOS"
    for position, row in enumerate(sheet.body, 1):
        score = sheet.number(row, column)
        if not gate.admits(score, lambda cause, row=row: sheet.error(row, column, cause)):  # type: ignore[misc]
            continue
        clip = reader.clip(row, position)
        if clip in result.scores:
            raise sheet.error(row, column, f"{clip} already has a score above. {_IF_REPEATED.format(column + 1)}")
        std, count = (reader.number(row, role) for role in (Role.STD, Role.COUNT))
        ci95 = _half_width(sheet, row, ends, width)
        for role, value in ((Role.INTERVAL, ci95), (Role.STD, std), (Role.COUNT, count)):
            if value is not None and value < 0:
                raise sheet.error(row, reader.column[role], "it cannot be negative")
        if ci95 is None and std is not None and count:
            ci95 = 1.96 * std / math.sqrt(count)
        result.scores[clip] = GivenScore(score, ci95, std, int(count) if count else None)
    result.notes += gate.close()
    if outside := sum(not low <= each.score <= high for each in result.scores.values()):
        result.notes.append(
            f"{counted(outside, 'score was', 'scores were')} kept, though a little outside the nominal scale."
        )
    return result
