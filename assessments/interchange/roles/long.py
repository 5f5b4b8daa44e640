"""A table with one vote in each row: which column is the vote, who gave it, and what tells its clips apart."""

from __future__ import annotations

import pandas as pd

from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.guess import SUMMARIES, Guess, Range, quoted
from assessments.interchange.roles.profile import Column


def is_long(guess: Guess, scale: Range) -> bool:
    """Observers recur down a column, or clips do beside one column of votes."""
    if observers := guess.having(Role.OBSERVER):
        recur = len(observers[0].labels) < observers[0].filled
        is_named = Role.CLIP in guess.roles or {Role.SOURCE, Role.CONDITION} <= set(guess.roles)
        headed = [each.title for each in guess.unexplained() + guess.worded_grades(scale)]
        runs_across = len(headed) > 1 and (words.are_clips(headed) or bool(words.series(headed)))
        return Role.VOTE in guess.roles or ((recur or is_named) and not runs_across)
    if not guess.having(Role.VOTE) or guess.score_columns():
        return False
    trial = Guess(guess.sheet, guess.given)
    trial.name_clips()
    settings = [each for each in trial.completing() if words.says(each.title, words.SETTING | words.CONDITION)]
    return bool(trial.identity()) and not trial.groups(trial.identity() + settings).is_unique


def settle(guess: Guess, scale: Range) -> None:
    if Role.VOTE not in guess.roles:
        found = guess.having(Role.SCORE) or [each for each in guess.unexplained() if not words.is_metric(each.title)]
        found = [each for each in found if each.lies_within(*scale)] or found
        found = found or [each for each in guess.free() if each.holds_grades]
        if len(found) > 1:
            raise guess.which("the vote", found, Role.VOTE)
        guess.assign(found, Role.VOTE)
    guess.assign(guess.having(*SUMMARIES.values()), Role.IGNORE)
    guess.name_clips()
    if Role.VOTE not in guess.roles or not guess.identity():
        return
    if Role.OBSERVER not in guess.roles:
        _ask_for_observers(guess)
    while Role.OBSERVER in guess.roles and (column := _telling_rows_apart(guess)):
        guess.assign([column], _what_it_tells(guess, column))
    clips = guess.groups(guess.identity())
    known = [each for each in guess.unexplained() if words.is_metric(each.title)]
    guess.assign([each for each in known if pd.Series(each.key_codes).groupby(clips).nunique().max() == 1], Role.METRIC)


def _ask_for_observers(guess: Guess) -> None:
    """With no column that could name them, the votes are anonymous."""
    count = guess.groups(guess.identity()).nunique()
    recurring = [each for each in guess.free() if (each.is_text or each.is_whole) and len(each.labels) < each.filled]
    if possible := [each for each in recurring if guess.groups([*guess.identity(), each]).nunique() > count]:
        anonymous = guess.reading("none: the votes are anonymous", (possible, Role.IGNORE))
        parts = guess.reading(f"{quoted(possible)} tells clips apart", (possible, Role.CLIP))
        raise guess.which("the observer", possible, Role.OBSERVER, parts, anonymous)


def _shown(guess: Guess) -> list[Column]:
    return guess.identity() + guess.having(Role.VOTE_TYPE, Role.TRAINING)


def _telling_rows_apart(guess: Guess) -> Column | None:
    """Where an observer and a clip recur, the column with the fewest values that says why."""
    if not guess.free():
        return None
    observer, known = guess.having(Role.OBSERVER), _shown(guess)
    cell = guess.groups(observer + known)
    recurring = cell.duplicated(keep=False) & guess.having(Role.VOTE)[0].coded.each(bool)
    people = guess.groups(observer).nunique()
    for each in sorted(guess.free(), key=lambda each: len(each.labels)) if recurring.any() else ():
        splits = (pd.Series(each.key_codes)[recurring].groupby(cell[recurring]).nunique() > 1).mean()
        # A time or a row's id differs for everyone. A condition's values are shared between observers.
        is_shared = people == 1 or guess.groups([*known, each]).nunique() <= 0.75 * len(cell)
        is_counter = each.is_numeric and guess.groups([*observer, each]).is_unique and guess.groups(known).nunique() > 1
        is_repeat = is_counter or words.says(each.title, words.REPEAT - {"sequence"}) or words.are_times(each.labels)
        if splits >= (0.5 if each.is_numeric else 1e-9) and is_shared and not is_repeat:
            return each
    return None


def _is_designed(guess: Guess, column: Column) -> bool:
    """Each value of a setting is shown about as often as the next. Those of a measured frame rate are not."""
    sizes = guess.groups([*_shown(guess), column]).value_counts()
    return column.is_text or bool(2 * sizes.min() > sizes.median())


def _what_it_tells(guess: Guess, column: Column) -> Role:
    if words.says(column.title, words.QUESTION - {"item"}) and Role.VOTE_TYPE not in guess.roles:
        return Role.VOTE_TYPE
    is_setting = words.says(column.title, words.SETTING | words.CONDITION | words.MATERIAL)
    is_trial = column.is_text and words.says(column.title, frozenset(["trial"]))
    if is_trial or (is_setting and _is_designed(guess, column)):
        return Role.CLIP
    readings = [
        guess.reading("they are different clips", ([column], Role.CLIP)),
        guess.reading("they are different observers", ([*guess.having(Role.OBSERVER), column], Role.OBSERVER)),
        guess.reading("they are different questions", ([column], Role.VOTE_TYPE)),
        guess.reading("they are repeats, to be averaged", ([column], Role.IGNORE)),
    ]
    values = ", ".join(column.labels[:3])
    doubt = f"an observer and a clip recur in rows that {quoted([column])} ({values}) tells apart."
    raise guess.ask(f"{doubt} What are they?", readings)
