"""Tells how a table is laid out, from its headings and its values. Where two readings are plausible, it asks."""

from __future__ import annotations

import re
from collections.abc import Mapping

from assessments.interchange.roles import headings as words
from assessments.interchange.roles import wide
from assessments.interchange.roles.columns import Role, word
from assessments.interchange.roles.guess import FACTS, SUMMARIES, Guess, quoted
from assessments.interchange.roles.profile import Column
from assessments.interchange.table import Sheet, TableError

Range = tuple[float, float]
_VOTING = (Role.VOTES, Role.CLIP_VOTES, Role.COUNTS)


def of_votes(sheet: Sheet, given: Mapping[int, Role], scale: Range) -> list[Role]:
    guess = Guess(sheet, given)
    _refuse_pairs(guess)
    told = set(given.values())
    if Role.VOTE in told or (not told & {Role.SCORE, *_VOTING} and _is_long(guess)):
        _long(guess, scale)
    elif Role.SCORE in told or not wide.settle(guess, scale, _score_columns(guess)):
        _scores(guess, scale)
    return guess.roles


def _refuse_pairs(guess: Guess) -> None:
    sides = r"(.*?)[ _-]?(?:a|b|1|2|left|right)|(?:left|right|first|second)[ _-]?(.*)|winner|loser"
    seen: dict[str, Column] = {}
    for each in guess.columns:
        if (
            (each.is_text and not each.holds_grades)
            and each.index not in guess.given
            and (found := re.fullmatch(sides, each.title.casefold()))
        ):
            other = seen.setdefault(found[1] or found[2] or "", each)
            if other is not each and set(other.labels) & set(each.labels):
                cause = f"it holds pair comparisons, of {quoted([other])} against {quoted([each])}"
                raise TableError(
                    guess.sheet.table.name,
                    f"{cause}. To read those, choose pair comparison as the method, or give --method pairs.",
                )


def _score_columns(guess: Guess) -> list[Column]:
    return guess.having(Role.SCORE) or [each for each in guess.unexplained() if words.summary(each.title) == "score"]


def _is_long(guess: Guess) -> bool:
    """Observers recur down a column, or clips do beside one column of votes."""
    if observers := guess.having(Role.OBSERVER):
        recur = len(observers[0].labels) < observers[0].filled
        is_named = Role.CLIP in guess.roles or {Role.SOURCE, Role.CONDITION} <= set(guess.roles)
        headed = [each.title for each in guess.unexplained()]
        runs_across = len(headed) > 1 and (words.are_clips(headed) or bool(words.series(headed)))
        return Role.VOTE in guess.roles or ((recur or is_named) and not runs_across)
    if not guess.having(Role.VOTE) or _score_columns(guess):
        return False
    trial = Guess(guess.sheet, guess.given)
    trial.name_clips()
    if not trial.identity() or trial.groups(trial.identity()).is_unique:
        return False
    further = trial.completing()
    return (
        not further
        or not all(words.says(each.title, words.SETTING | words.CONDITION) for each in further)
        or not trial.groups(trial.identity() + further).is_unique
    )


def _long(guess: Guess, scale: Range) -> None:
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
        _find_observers(guess)
    if Role.OBSERVER in guess.roles:
        while _tell_rows_apart(guess):
            pass
    clips = guess.groups(guess.identity())
    known = [each for each in guess.unexplained() if words.is_metric(each.title)]
    guess.assign([each for each in known if each.keys.groupby(clips).nunique().max() == 1], Role.METRIC)


def _find_observers(guess: Guess) -> None:
    """With no column that could name them, the votes are anonymous."""
    count = guess.groups(guess.identity()).nunique()
    possible = [
        each
        for each in guess.free()
        if (each.is_text or each.is_whole)
        and len(each.labels) < each.filled
        and guess.groups([*guess.identity(), each]).nunique() > count
    ]
    if possible:
        anonymous = guess.reading("none: the votes are anonymous", (possible, Role.IGNORE))
        parts = guess.reading(f"{quoted(possible)} tells clips apart", (possible, Role.CLIP))
        raise guess.which("the observer", possible, Role.OBSERVER, parts, anonymous)


def _tell_rows_apart(guess: Guess) -> bool:
    """Where an observer and a clip recur, finds a column that says why. Returns whether it found one."""
    observer, known = guess.having(Role.OBSERVER), guess.identity() + guess.having(Role.VOTE_TYPE, Role.TRAINING)
    cell = guess.groups(observer + known)
    recurring = cell.duplicated(keep=False) & (guess.having(Role.VOTE)[0].cells != "")
    people = guess.groups(observer).nunique()
    for each in guess.free() if recurring.any() else ():
        splits = (each.keys[recurring].groupby(cell[recurring]).nunique() > 1).mean()
        # A time or a row's id differs for everyone. A condition's values are shared between observers.
        is_shared = people == 1 or guess.groups([*known, each]).nunique() <= 0.75 * len(cell)
        is_counter = guess.groups([*observer, each]).is_unique and guess.groups(known).nunique() > 1
        is_repeat = (
            words.says(each.title, words.REPEAT - {"sequence"})
            or words.are_times(each.labels)
            or (is_counter and each.is_numeric)
        )
        if splits < (0.5 if each.is_numeric else 1e-9) or not is_shared or is_repeat:
            continue
        if words.says(each.title, words.QUESTION - {"item"}) and Role.VOTE_TYPE not in guess.roles:
            guess.assign([each], Role.VOTE_TYPE)
        elif words.says(each.title, words.SETTING | words.CONDITION | words.MATERIAL) or (
            each.is_text and words.says(each.title, frozenset(["trial"]))
        ):
            guess.assign([each], Role.CLIP)
        else:
            readings = [
                guess.reading("they are different clips", ([each], Role.CLIP)),
                guess.reading("they are different observers", ([*observer, each], Role.OBSERVER)),
                guess.reading("they are different questions", ([each], Role.VOTE_TYPE)),
                guess.reading("they are repeats, to be averaged", ([each], Role.IGNORE)),
            ]
            values = ", ".join(each.labels[:3])
            raise guess.ask(
                f"an observer and a clip recur in rows that {quoted([each])} ({values}) tells apart. What are they?",
                readings,
            )
        return True
    return False


def _scores(guess: Guess, scale: Range) -> None:
    guess.name_clips()
    slack = (scale[1] - scale[0]) / 2
    found = _score_columns(guess) or guess.having(Role.VOTE)
    if not any(map(guess.roles.__contains__, (Role.SCORE, Role.VOTE))) and not any(
        words.is_opinion(each.title) for each in found
    ):
        found = [each for each in guess.unexplained() if not words.is_metric(each.title)]
        found = [each for each in found if words.says(each.title, words.VOTE) or words.summary(each.title)] or found
    if len(found) > 1:
        found = [each for each in found if each.lies_within(scale[0] - slack, scale[1] + slack)] or found
    if len(found) > 1:
        raise guess.which("the score", found, Role.SCORE)
    guess.assign(guess.having(Role.VOTE), Role.IGNORE)
    guess.assign(found, Role.SCORE)
    if found:
        _find_spread(guess, found[0])
        guess.assign(guess.completing(), Role.CLIP)
        others = [each for each in guess.unexplained() if not words.is_opinion(each.title)]
        guess.assign(guess.metrics_among(others), Role.METRIC)


def _find_spread(guess: Guess, score: Column) -> None:
    """mos_quality takes std_quality, and a bare std only where there is no other score that it could belong to."""
    is_alone = not any(words.summary(each.title) == "score" for each in guess.free() if words.is_opinion(each.title))
    for kind, role in list(SUMMARIES.items())[1:]:
        found = [
            each
            for each in guess.having(role) + guess.free()
            if each.is_numeric and (words.summary(each.title) == kind or guess.roles[each.index] is role)
        ]
        own = [each for each in found if words.topic(each.title) == words.topic(score.title)]
        bare = [each for each in found if not words.topic(each.title) and (is_alone or kind == "count")]
        if role not in guess.given.values() and not (guess.having(role) and not words.topic(score.title)):
            guess.assign(guess.having(role), Role.IGNORE)
            guess.assign((own or bare)[:1], role)


def of_metrics(sheet: Sheet, given: Mapping[int, Role]) -> list[Role]:
    guess = Guess(sheet, given)
    kept = (Role.CLIP, Role.METRIC, Role.METRIC_NAME, *FACTS)
    lone = guess.having(Role.VOTE)
    for each in guess.free():
        is_known = 2 * sum(map(words.is_metric, each.labels[:50])) > len(each.labels[:50])
        is_headed = word(each.title) in ("metric", "metricname", "measure", "variable", "predictor")
        if (
            each.is_text
            and (is_headed or (is_known and len(each.labels) < each.filled))
            and Role.METRIC_NAME not in guess.roles
        ):
            guess.assign([each], Role.METRIC_NAME)
    guess.name_clips()
    found = guess.unexplained() if Role.METRIC_NAME in guess.roles else guess.metrics_among(guess.unexplained())
    guess.assign(found or (lone if Role.METRIC not in guess.roles else []), Role.METRIC)
    if Role.OBSERVER not in guess.roles:
        guess.assign(guess.completing(guess.having(Role.METRIC)), Role.CLIP)
    return [role if role in kept else Role.IGNORE for role in guess.roles]
