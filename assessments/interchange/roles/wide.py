"""Whether a table's columns of numbers are votes, or counts of them, and which way it runs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assessments.analysis.study import Floats
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.guess import SUMMARIES, Guess, quoted
from assessments.interchange.roles.profile import MARKERS, Column, grade_in
from assessments.interchange.table import Question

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
        if Role.COUNT not in guess.roles:
            totals = [each for each in guess.free() if words.summary(each.title) == "count"]
            guess.assign(totals[:1], Role.COUNT)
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
        or scale[1] - scale[0] > len(grades)  # before its grades are listed, which could fill the memory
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


@dataclass(frozen=True)
class _Evidence:
    """What speaks for the `found` columns being votes.

    The `series` are those whose headings share a `stem`, as user1 and user2 do. With no stem they are all of them.
    """

    found: list[Column]
    stem: str
    series: list[Column]
    graded: list[Column]
    is_headed: bool
    span: float

    @property
    def is_series_graded(self) -> bool:
        return all(each in self.graded for each in self.series)

    @property
    def is_graded_on_short_scale(self) -> bool:
        return self.is_series_graded and self.span <= 10


def _vote_columns(
    guess: Guess, scale: tuple[float, float], summaries: Sequence[Column], told: list[Column]
) -> list[Column]:
    """Numbers are votes only on evidence: their headings, being grades, being many, or a mean that is theirs."""
    found = _candidates(guess, scale, summaries)
    if _first_numbers_the_rows(guess, found):
        guess.assign([found.pop(0)], Role.CLIP)
    # Where most lie off the scale, it is the scale that is wrong, and reading them says so.
    on_scale = [each for each in found if each.lies_within(*scale)]
    if summaries or 2 * len(on_scale) >= len(found):
        found = on_scale
    if told:
        return told + _like_those_told(guess, scale, summaries, told, found)
    if not found:
        return []
    evidence = _evidence(guess, scale, found)
    if len(found) == 1 and (summaries or not _is_one_observer(evidence)):
        return []
    if averaged := _averaged_by(summaries, evidence):
        return averaged
    if summaries and not evidence.is_headed:
        _ask_if_votes_rival_the_score(guess, evidence, summaries[0])
        return []
    return _without_strays(guess, found, _surest(guess, evidence), evidence.span)


def _candidates(guess: Guess, scale: tuple[float, float], summaries: Sequence[Column]) -> list[Column]:
    """The columns that could hold votes, from left to right."""
    found = [each for each in guess.unexplained() if each not in summaries and not words.is_metric(each.title)]
    if Role.OBSERVER in guess.roles or len(found) > 2:
        found += _further_clips(guess, scale, found)
    if not found and not summaries:
        found = [each for each in guess.free() if each.holds_grades and each.index > 0]
    return sorted(found, key=lambda each: each.index)


def _further_clips(guess: Guess, scale: tuple[float, float], found: list[Column]) -> list[Column]:
    """Among clips, a heading may well name a setting or a reference."""
    others = [
        each
        for each in guess.having(Role.IGNORE, Role.SOURCE)
        if each.is_numeric and each not in found and each.index not in guess.given
    ]
    if Role.OBSERVER in guess.roles or words.are_clips([each.title for each in found + others]):
        return [each for each in others if each.lies_within(*scale) and _names_a_clip(each.title)]
    return []


def _first_numbers_the_rows(guess: Guess, found: list[Column]) -> bool:
    is_bare_numbers = not guess.sheet.headings and not any(each.is_text for each in guess.columns)
    return is_bare_numbers and len(found) > 2 and found[0].counts_rows


def _like_those_told(
    guess: Guess, scale: tuple[float, float], summaries: Sequence[Column], told: list[Column], found: list[Column]
) -> list[Column]:
    """An owner who names several columns means those and their series. One or two are an example of the rest."""
    names_clips = any(each.index in guess.given for each in guess.having(Role.CLIP_VOTES))
    if summaries or len(told) > 2 or (names_clips and len(told) > 1):
        stems = {words.stem(each.title) for each in told} - {""}
        return [each for each in found if words.stem(each.title) in stems]
    if _is_graded(told[0], scale):
        return [each for each in found if _is_graded(each, scale)]
    return found


def _evidence(guess: Guess, scale: tuple[float, float], found: list[Column]) -> _Evidence:
    titles = [each.title for each in found]
    stem = words.series(titles)
    return _Evidence(
        found=found,
        stem=stem,
        series=[each for each in found if words.stem(each.title) == stem] if stem else found,
        graded=[each for each in found if _is_graded(each, scale)],
        is_headed=words.are_people(titles) or words.are_clips(titles) or Role.OBSERVER in guess.roles or stem == "#",
        span=scale[1] - scale[0],
    )


def _is_one_observer(evidence: _Evidence) -> bool:
    """Whether a lone column holds votes rather than scores."""
    title = evidence.found[0].title
    could_be_a_name = bool(title) and not words.says(title, words.VOTE)
    return evidence.is_headed or (evidence.is_graded_on_short_scale and could_be_a_name)


def _averaged_by(summaries: Sequence[Column], evidence: _Evidence) -> list[Column]:
    """The columns whose mean one of the summaries is, if there are any."""
    for group in (evidence.found, evidence.series, evidence.graded):
        if len(group) > 1 and any(_agree(_mean(_table(group), 1), each, evidence.span) for each in summaries):
            return group
    return []


def _ask_if_votes_rival_the_score(guess: Guess, evidence: _Evidence, score: Column) -> None:
    if evidence.is_series_graded and len(evidence.series) > 2:
        readings = [
            guess.reading(f"{quoted([score])} is the score", ([score], Role.SCORE)),
            guess.reading("they are votes", (evidence.series, Role.VOTES)),
        ]
        doubt = f"{quoted(evidence.series)} look like votes, but {quoted([score])} is not their mean."
        raise guess.ask(f"{doubt} Which counts?", readings)


def _surest(guess: Guess, evidence: _Evidence) -> list[Column]:
    """The columns that plainly hold votes. Asks if none do."""
    found = evidence.found
    if _are_surely_votes(guess, evidence):
        return evidence.series if evidence.stem else _of_one_kind(guess, evidence)
    if guess.sheet.headings and 1 < len(evidence.graded) < len(found):
        return evidence.graded
    raise guess.which("the score", found, Role.SCORE, guess.reading("they are all votes", (found, Role.VOTES)))


def _are_surely_votes(guess: Guess, evidence: _Evidence) -> bool:
    if guess.sheet.headings:
        return evidence.is_headed or evidence.is_series_graded or len(evidence.series) >= _MANY
    if evidence.is_graded_on_short_scale:
        return True
    return len(evidence.found) > 3 and _are_alike(_table(evidence.found), evidence.span)


def _of_one_kind(guess: Guess, evidence: _Evidence) -> list[Column]:
    """Where the headings form no series: those that name people or clips, or else the graded, if most are."""
    found, has_observers = evidence.found, Role.OBSERVER in guess.roles
    titles = [each.title for each in found]
    if has_observers and words.are_clips(titles):
        return [each for each in found if words.are_clips([each.title]) or _names_a_clip(each.title)]
    if not has_observers and evidence.is_headed:
        return [each for each in found if words.are_people([each.title]) or words.are_clips([each.title])]
    if not words.are_people(titles) and 2 * len(evidence.graded) > len(found):
        return evidence.graded
    return found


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
    """Settles whether a row is a clip or an observer."""
    is_clip_given = Role.CLIP in guess.given.values()
    if Role.CLIP_VOTES in guess.roles or (Role.OBSERVER in guess.roles and not is_clip_given):
        guess.assign(guess.having(Role.CLIP, Role.SOURCE, Role.CONDITION), Role.IGNORE)
        _head_by_clips(guess, votes)
        return
    guess.assign(votes, Role.VOTES)
    guess.name_clips()
    label = next(iter(guess.identity()), None)
    if label is None and Role.VOTES in guess.given.values():
        return
    for_clips, for_observers = _signs_of_rows(guess, votes, label)
    if for_clips == for_observers:
        raise _what_is_a_row(guess, votes, label)
    if for_observers > for_clips:
        guess.assign(guess.identity(), Role.IGNORE)
        if label and (len(label.labels) == len(label.cells) or not _is_survey(guess)):
            guess.assign([label], Role.OBSERVER)
        _head_by_clips(guess, votes)
    elif label:
        guess.assign([each for each in guess.completing() if not words.says(each.title, words.REPEAT)], Role.CLIP)


def _head_by_clips(guess: Guess, votes: list[Column]) -> None:
    guess.assign(votes, Role.VOTES if Role.OBSERVER in guess.roles else Role.CLIP_VOTES)


def _is_survey(guess: Guess) -> bool:
    """Survey tools begin each respondent's row with a time."""
    return any(each.is_text and words.are_times(each.labels) for each in guess.columns[:3])


def _signs_of_rows(guess: Guess, votes: list[Column], label: Column | None) -> tuple[int, int]:
    """How much speaks for rows of clips, and for rows of observers: headings, labels, or at last the votes."""
    titles = [each.title for each in votes]
    labels = label.labels[:200] if label else []
    for_clips = sum([words.are_people(titles), words.are_clips(labels)])
    for_observers = sum([words.are_clips(titles), words.are_people(labels), _is_survey(guess)])
    if label and _is_headed_as_clips(guess, label):
        for_clips += 2
    if Role.CLIP in guess.given.values():
        for_clips += 9  # more than all other signs together
    if not for_clips and not for_observers and _rows_differ_as_clips_do(guess, votes):
        for_clips = 1
    return for_clips, for_observers


def _is_headed_as_clips(guess: Guess, label: Column) -> bool:
    if words.says(label.title, words.MATERIAL | words.SOURCE | words.CONDITION):
        return True
    return (
        not label.title.isascii()
        and guess.roles[label.index] is Role.CLIP
        and label in Guess(guess.sheet, {}).having(Role.CLIP)
    )


def _rows_differ_as_clips_do(guess: Guess, votes: list[Column]) -> bool:
    """Clips differ far more than observers do."""
    table = _table(votes)
    table[np.isin(table, MARKERS[2:]) | (table == -1)] = np.nan
    if min(table.shape) < 2 or not np.isfinite(table).any():
        return True
    among_rows, among_columns = (float(np.nanvar(_mean(table, axis))) for axis in (1, 0))
    # Bare numbers have a row for each clip by custom, so only strong signs count against that.
    return among_rows >= (1.5 if guess.sheet.headings else 0.25) * among_columns


def _what_is_a_row(guess: Guess, votes: list[Column], label: Column | None) -> Question:
    by_clip = ([label], Role.CLIP) if label else (votes, Role.VOTES)
    by_observer = ([label], Role.OBSERVER) if label else (votes, Role.CLIP_VOTES)
    readings = [guess.reading("a row for each clip", by_clip), guess.reading("a row for each observer", by_observer)]
    examples = f" ({', '.join(label.labels[:3])})" if label and label.labels else ""
    return guess.ask(f"is each row{examples} a clip, or an observer who rated {quoted(votes, 3)}?", readings)
