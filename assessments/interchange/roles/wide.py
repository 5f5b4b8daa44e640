"""Whether a table's columns of numbers are votes, or counts of them, and which way it runs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from assessments.analysis.study import Floats
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.guess import SUMMARIES, Guess, quoted
from assessments.interchange.roles.profile import MARKERS, Column, grade_in

_MANY = 6


def settle(guess: Guess, scale: tuple[float, float], scores: Sequence[Column]) -> bool:
    """Gives the roles and returns True, or returns False if the table is one of scores."""
    summaries = [*scores, *guess.having(Role.VOTE)]
    if any(each.numbers.size for each in guess.unexplained()):  # formulas with no stored values confirm nothing
        summaries = [each for each in summaries if each.numbers.size or not each.is_numeric]
    if Role.COUNTS in guess.roles or (
        not guess.having(Role.VOTES, Role.CLIP_VOTES) and _are_counts(guess, scale, summaries)
    ):
        guess.name_clips()
        guess.assign(guess.having(Role.VOTE, Role.SCORE, Role.STD, Role.INTERVAL), Role.IGNORE)
        guess.assign(
            [each for each in guess.free() if words.summary(each.title) == "count"][: Role.COUNT not in guess.roles],
            Role.COUNT,
        )
        guess.assign(guess.completing(), Role.CLIP)
    else:
        told = guess.having(Role.VOTES, Role.CLIP_VOTES)
        if not (votes := _vote_columns(guess, scale, summaries, told)):
            return False
        guess.assign(guess.having(Role.VOTE, *SUMMARIES.values()), Role.IGNORE)
        _orient(guess, votes)
    if Role.CLIP_VOTES not in guess.roles and Role.OBSERVER not in guess.roles:
        guess.assign([each for each in guess.unexplained() if words.is_metric(each.title)], Role.METRIC)
    return True


def _table(columns: Sequence[Column]) -> Floats:
    return np.column_stack([each.values for each in columns])


def _mean(table: Floats, axis: int) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about rows with no number
        return np.nanmean(table, axis)


def _agree(values: Floats, column: Column, span: float) -> bool:
    gaps = np.abs(values - column.values)
    return bool(np.isfinite(gaps).any()) and bool(np.mean(gaps[np.isfinite(gaps)] <= span / 75) > 0.9)


def grades_of(titles: Sequence[str]) -> list[float]:
    """From headings such as 4, c4 or Good. NaN where there is none."""
    numbers = [[each for each in words.tokens(title) if each.isdigit()] for title in titles]
    return [
        float(found[0]) if len(found) == 1 else grade_in(title) for title, found in zip(titles, numbers, strict=True)
    ]


def _are_counts(guess: Guess, scale: tuple[float, float], summaries: Sequence[Column]) -> bool:
    """There is a column for each grade of the scale, and the numbers are not votes."""
    free = [
        each
        for each in guess.free()
        if each.is_numeric and (words.stem(each.title) or np.isfinite(grade_in(each.title)))
    ]
    titles = [each.title for each in free]
    stem = words.series(titles)
    columns = [each for each in free if words.stem(each.title) == stem] if stem else free
    grades = np.array(grades_of([each.title for each in columns]))
    if (
        not 2 < len(grades) <= 11
        or sorted(grades) != list(np.arange(scale[0], scale[1] + 1))
        or words.are_people(titles)
    ):
        return False
    table = np.nan_to_num(_table(columns))
    sums, span = table.sum(axis=1), scale[1] - scale[0]
    if table.min() < 0 or any(_agree(_mean(_table(columns), 1), each, span) for each in summaries):
        return False
    totals = [each for each in guess.columns if words.summary(each.title) == "count" and each.is_numeric]
    is_confirmed = any(_agree(table @ grades / np.maximum(sums, 1e-9), each, span) for each in summaries)
    is_confirmed |= any(np.array_equal(sums, each.values) for each in totals) or not words.stem(columns[0].title)
    has_zero, is_level = (
        bool((_table(columns) < scale[0]).any()),
        len(sums) > 1 and np.allclose(sums, sums[0], atol=0.02),
    )
    if is_confirmed or np.mean(table.max(axis=1) > scale[1]) > 0.5 or (has_zero and is_level):
        guess.assign(columns, Role.COUNTS)
        return True
    if is_level or np.mean((_table(columns) < scale[0]).any(axis=1)) > 0.5:
        readings = [
            guess.reading("counts of the votes for each grade", (columns, Role.COUNTS)),
            guess.reading("the votes of one observer each", (columns, Role.VOTES)),
        ]
        raise guess.ask(f"do {quoted(columns)} hold counts or votes?", readings)
    return False


def _vote_columns(
    guess: Guess, scale: tuple[float, float], summaries: Sequence[Column], told: list[Column]
) -> list[Column]:
    """Numbers are votes only on evidence: their headings, being grades, being many, or a mean that is theirs."""
    found = [each for each in guess.unexplained() if each not in summaries and not words.is_metric(each.title)]
    if Role.OBSERVER in guess.roles or len(found) > 2:  # among clips, a heading may well name a setting or a reference
        named = [
            each
            for each in guess.having(Role.IGNORE, Role.SOURCE)
            if each.is_numeric and each not in found and each.index not in guess.given
        ]
        across = Role.OBSERVER in guess.roles or words.are_clips([each.title for each in found + named])
        found += [each for each in named if across and each.lies_within(*scale) and _names_a_clip(each.title)]
    if not found and not summaries:
        found = [each for each in guess.free() if each.holds_grades and each.index]
    found.sort(key=lambda each: each.index)
    if (
        not guess.sheet.headings
        and len(found) > 2
        and found[0].counts_rows
        and not any(each.is_text for each in guess.columns)
    ):
        guess.assign([found.pop(0)], Role.CLIP)
    # Where most lie off the scale, it is the scale that is wrong, and reading them says so.
    on_scale = [each for each in found if each.lies_within(*scale)]
    found = on_scale if 2 * len(on_scale) >= len(found) or summaries else found
    if told:
        stems = {words.stem(each.title) for each in told} - {""}
        if (
            len(told) > 2
            or summaries
            or (guess.given.keys() & {each.index for each in guess.having(Role.CLIP_VOTES)} and len(told) > 1)
        ):
            return told + [each for each in found if words.stem(each.title) in stems]
        return told + [each for each in found if _is_graded(each, scale) or not _is_graded(told[0], scale)]
    titles, span = [each.title for each in found], scale[1] - scale[0]
    stem = words.series(titles)
    members = [each for each in found if words.stem(each.title) == stem] if stem else found
    is_headed = words.are_people(titles) or words.are_clips(titles) or Role.OBSERVER in guess.roles or stem == "#"
    are_graded = all(_is_graded(each, scale) for each in members)
    if not found or (
        len(found) == 1
        and (
            summaries
            or not (
                is_headed
                or (are_graded and span <= 10 and found[0].title and not words.says(found[0].title, words.VOTE))
            )
        )
    ):
        return []
    for group in (found, members, [each for each in found if _is_graded(each, scale)]):
        if len(group) > 1 and any(_agree(_mean(_table(group), 1), each, span) for each in summaries):
            return group
    if summaries and not is_headed:
        if are_graded and len(members) > 2:
            readings = [
                guess.reading(f"{quoted(summaries[:1])} is the score", (summaries[:1], Role.SCORE)),
                guess.reading("they are votes", (members, Role.VOTES)),
            ]
            raise guess.ask(
                f"{quoted(members)} look like votes, but {quoted(summaries[:1])} is not their mean. Which counts?",
                readings,
            )
        return []
    if not guess.sheet.headings:
        is_sure = (are_graded and span <= 10) or (len(found) > 3 and _are_alike(_table(found), span))
    else:
        is_sure = is_headed or are_graded or len(members) >= _MANY
    if not is_sure:
        graded = [each for each in found if _is_graded(each, scale)]
        if len(graded) > 1 and len(graded) < len(found) and guess.sheet.headings:
            return _without_strays(guess, found, graded, span)
        raise guess.which("the score", found, Role.SCORE, guess.reading("they are all votes", (found, Role.VOTES)))
    if (
        members is found
        and not words.are_people(titles)
        and 2 * len(graded := [each for each in found if _is_graded(each, scale)]) > len(found)
    ):
        members = graded
    if not stem and is_headed and Role.OBSERVER not in guess.roles:
        members = [each for each in found if words.are_people([each.title]) or words.are_clips([each.title])]
    if not stem and Role.OBSERVER in guess.roles and words.are_clips(titles):
        members = [each for each in found if words.are_clips([each.title]) or _names_a_clip(each.title)]
    return _without_strays(guess, found, members, span)


def _names_a_clip(title: str) -> bool:
    is_reference = words.says(title, words.SOURCE) and not words.says(title, frozenset(["id", "number", "idx"]))
    return (
        is_reference
        or (words.are_clips([title]) and not words.names_only(title, words.MATERIAL))
        or (words.says(title, words.SETTING) and bool(words.stem(title)))
    )


def _is_graded(column: Column, scale: tuple[float, float]) -> bool:
    """Whole, or on a short scale in halves, as a person gives them and no mean or metric does."""
    return bool(np.all(column.numbers % (0.5 if scale[1] - scale[0] <= 10 else 1) == 0)) and scale[1] - scale[0] > 1


def _are_alike(table: Floats, span: float) -> bool:
    """Observers' means lie close together, and none gives one vote throughout. Durations and frame rates differ."""
    means = _mean(table, 0)
    return bool(np.nanstd(means) < span / 6 and np.mean(_mean(np.abs(table - means), 0) > 0) > 0.9)


def _without_strays(guess: Guess, found: list[Column], members: list[Column], span: float) -> list[Column]:
    """Asks about numbers on the scale that stand apart from the votes, unless they are the votes' mean."""
    mean = _mean(_table(members), 1)
    strays = [each for each in found if each not in members and (each.is_whole or not _agree(mean, each, span))]
    if strays:
        readings = [guess.reading("no", (strays, Role.IGNORE)), guess.reading("yes", (found, Role.VOTES))]
        raise guess.ask(f"{quoted(members, 3)} hold votes. Are there votes in {quoted(strays)} too?", readings)
    return members


def _orient(guess: Guess, votes: list[Column]) -> None:
    """By the headings, by the rows' labels, or at last by the votes: clips differ far more than observers do."""
    titles, is_told = [each.title for each in votes], Role.CLIP in guess.given.values()
    if Role.CLIP_VOTES in guess.roles or (Role.OBSERVER in guess.roles and not is_told):
        guess.assign(guess.having(Role.CLIP, Role.SOURCE, Role.CONDITION), Role.IGNORE)
        return guess.assign(votes, Role.VOTES if Role.OBSERVER in guess.roles else Role.CLIP_VOTES)
    guess.assign(votes, Role.VOTES)
    guess.name_clips()
    label = next(iter(guess.identity()), None)
    labels = label.labels[:200] if label else []
    is_survey = any(each.is_text and words.are_times(each.labels) for each in guess.columns[:3])
    says_clips = label is not None and words.says(label.title, words.MATERIAL | words.SOURCE | words.CONDITION)
    says_clips |= (
        label is not None
        and not label.title.isascii()
        and guess.roles[label.index] is Role.CLIP
        and label in Guess(guess.sheet, {}).having(Role.CLIP)
    )
    down = words.are_people(titles) + words.are_clips(labels) + 2 * says_clips + 9 * is_told
    across = words.are_clips(titles) + words.are_people(labels) + is_survey
    if not down and not across:
        table = _table(votes)
        table[np.isin(table, MARKERS[2:]) | (table == -1)] = np.nan
        rows, columns = (float(np.nanvar(_mean(table, axis))) if np.isfinite(table).any() else 0 for axis in (1, 0))
        # Bare numbers have a row for each clip by custom, so only strong signs count against that.
        down = int(rows >= (1.5 if guess.sheet.headings else 0.25) * columns or min(table.shape) < 2)
    if down == across:
        by_observer = ([label], Role.OBSERVER) if label else (votes, Role.CLIP_VOTES)
        by_clip = ([label], Role.CLIP) if label else (votes, Role.VOTES)
        if not label and Role.VOTES in guess.given.values():
            return None
        readings = [
            guess.reading("a row for each clip", by_clip),
            guess.reading("a row for each observer", by_observer),
        ]
        rows_named = f" ({', '.join(labels[:3])})" if labels else ""
        raise guess.ask(f"is each row{rows_named} a clip, or an observer who rated {quoted(votes, 3)}?", readings)
    if across > down and (label or Role.VOTES not in guess.given.values()):
        guess.assign(guess.identity(), Role.IGNORE)
        is_unique = label is not None and len(label.labels) == len(label.cells)
        guess.assign([label] if label and (is_unique or not is_survey) else [], Role.OBSERVER)
        return guess.assign(votes, Role.VOTES if Role.OBSERVER in guess.roles else Role.CLIP_VOTES)
    further = guess.completing() if label else []
    guess.assign([each for each in further if not words.says(each.title, words.REPEAT)], Role.CLIP)
    return None
