"""Whether a table's columns of numbers count the votes for each grade."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.guess import Guess, Range, quoted
from assessments.interchange.roles.profile import Column, grade_in, matrix_of, mean_of


def grades_of(titles: Sequence[str]) -> list[float]:
    """From headings such as 4, c4 or Good. NaN where there is none."""
    numbers = [[each for each in words.tokens(title) if each.isdigit()] for title in titles]
    return [
        float(found[0]) if len(found) == 1 else grade_in(title) for title, found in zip(titles, numbers, strict=True)
    ]


def _one_for_each_grade(guess: Guess, scale: Range) -> list[Column]:
    numeric = [each for each in guess.free() if each.is_numeric]
    headed = [each for each in numeric if words.stem(each.title) or np.isfinite(grade_in(each.title))]
    stem = words.series([each.title for each in headed])
    columns = [each for each in headed if words.stem(each.title) == stem] if stem else headed
    titles = [each.title for each in columns]
    if not 2 < len(columns) <= 11 or words.are_people(titles) or scale[1] - scale[0] + 1 != len(columns):
        return []
    return columns if sorted(grades_of(titles)) == list(np.arange(scale[0], scale[1] + 1)) else []


def find(guess: Guess, scale: Range, scores: Sequence[Column]) -> list[Column]:
    """The columns of counts, if there are any. Asks if they could as well be votes."""
    if not (columns := _one_for_each_grade(guess, scale)):
        return []
    table, span = matrix_of(columns), scale[1] - scale[0]
    counts = np.nan_to_num(table)
    if counts.min() < 0 or any(each.agrees(mean_of(table, 1), span) for each in scores):
        return []
    sums = counts.sum(axis=1)
    means = counts @ grades_of([each.title for each in columns]) / np.maximum(sums, 1e-9)
    totals = [each for each in guess.columns if words.summary(each.title) == "count"]
    is_level = len(sums) > 1 and np.allclose(sums, sums[0], atol=0.02)
    below_scale = (table < scale[0]).any(axis=1)
    evidence = (
        not words.stem(columns[0].title),  # headed Bad to Excellent
        any(each.agrees(means, span) for each in scores),
        any(np.array_equal(sums, each.values) for each in totals),
        np.mean(counts.max(axis=1) > scale[1]) > 0.5,
        is_level and below_scale.any(),
    )
    if any(evidence):
        return columns
    if is_level or below_scale.mean() > 0.5:
        readings = [
            guess.reading("counts of the votes for each grade", (columns, Role.COUNTS)),
            guess.reading("the votes of one observer each", (columns, Role.VOTES)),
        ]
        raise guess.ask(f"do {quoted(columns)} hold counts or votes?", readings)
    return []
