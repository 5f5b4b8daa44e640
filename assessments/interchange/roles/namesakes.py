"""Columns that are headed like a summary of the votes, but whose values are none. Max may be an observer."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from assessments.analysis.study import Floats
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role, word
from assessments.interchange.roles.guess import Guess, Range
from assessments.interchange.roles.profile import Column, matrix_of

_BY_WORD: dict[str, Callable[..., Floats]] = {
    "max": np.nanmax,
    "high": np.nanmax,
    "min": np.nanmin,
    "low": np.nanmin,
    "median": np.nanmedian,
    "sum": np.nansum,
    "total": np.nansum,
    "合計": np.nansum,
}


def _summaries_named(title: str, table: Floats) -> list[Floats]:
    """What a column with this heading might hold for each row of votes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about rows with no number
        found = [_BY_WORD[each](table, axis=1) for each in words.tokens(title) if each in _BY_WORD]
        if words.summary(title) == "std":
            found += [np.nanstd(table, axis=1, ddof=each) for each in (0, 1)]
    if words.summary(title) == "count":
        found.append(np.isfinite(table).sum(axis=1))
    return found


def beside(guess: Guess, votes: Sequence[Column], scale: Range) -> list[Column]:
    """Those that could be votes, and do not hold what their heading says of these `votes`."""
    span = scale[1] - scale[0]
    possible = [
        each
        for each in guess.having(Role.IGNORE, Role.STD, Role.INTERVAL, Role.COUNT)
        if each.index not in guess.given
        and each not in votes
        and words.summary(each.title) not in ("", "score")
        and each.is_numeric
        and len(each.labels) > 1
        and each.lies_within(*scale)
        and (each.is_graded(span) or word(each.title) in _BY_WORD)
    ]
    if not possible or len(votes) < 2:
        return []
    table = matrix_of(votes)
    return [each for each in possible if not any(each.agrees(own, span) for own in _summaries_named(each.title, table))]


def among(guess: Guess, votes: Sequence[Column], scale: Range) -> list[Column]:
    """Those that have a column of votes on either hand."""
    places = {each.index for each in votes}
    found = beside(guess, votes, scale)
    run = places | {each.index for each in found}
    return [
        each for each in found if min(places) < each.index < max(places) and {each.index - 1, each.index + 1} <= run
    ]
