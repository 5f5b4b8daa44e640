"""Tells how a table is laid out: by its owner's word, or else on evidence. With neither, it asks."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from assessments.interchange.roles import counts, curves, long, wide
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.columns import OPINIONS, Role, word
from assessments.interchange.roles.guess import FACTS, SUMMARIES, Guess, Range, quoted
from assessments.interchange.roles.profile import Column
from assessments.interchange.table import Sheet


def of_votes(sheet: Sheet, given: Mapping[int, Role], scale: Range) -> list[Role]:
    guess, told = Guess(sheet, given), set(given.values()) & set(OPINIONS)
    if _has_a_mean_for_each_clip(guess):
        guess.assign(guess.having(Role.OBSERVER), Role.IGNORE)
    if Role.VOTE in told or (not told and long.is_long(guess, scale)):
        long.settle(guess, scale)
    elif Role.SCORE in told or not _settle_votes_across(guess, scale):
        _settle_scores(guess, scale)
    curves.find_configurations(guess)
    curves.find_height(guess)
    return guess.roles


def _has_a_mean_for_each_clip(guess: Guess) -> bool:
    """Then a column of people names those who took the pictures, or who ran the test."""
    means = [each for each in guess.having(Role.VOTE) or guess.score_columns() if word(each.title) != "vote"]
    if not means or not means[0].is_measured:
        return False
    named = [each for each in guess.columns if each.is_text and words.says(each.title, words.MATERIAL)]
    return any(len(each.labels) == len(each.cells) for each in named)


def _settle_votes_across(guess: Guess, scale: Range) -> bool:
    """Gives the roles and returns True, if several columns hold votes or count them."""
    scores = [*guess.score_columns(), *guess.having(Role.VOTE)]
    if any(each.numbers.size for each in guess.unexplained()):  # formulas with no stored values confirm nothing
        scores = [each for each in scores if each.numbers.size or not each.is_numeric]
    if not guess.having(Role.VOTES, Role.CLIP_VOTES, Role.COUNTS):
        guess.assign(counts.find(guess, scale, scores), Role.COUNTS)
    if Role.COUNTS in guess.roles:
        guess.name_clips()
        guess.assign(guess.having(Role.VOTE, Role.SCORE, Role.STD, Role.INTERVAL, Role.OBSERVER), Role.IGNORE)
        totals = [each for each in guess.free() if words.summary(each.title) == "count"]
        guess.assign((guess.having(Role.COUNT) or totals)[:1], Role.COUNT)
        guess.assign(guess.completing(), Role.CLIP)
    elif votes := wide.vote_columns(guess, scale, scores):
        guess.assign(guess.having(Role.VOTE, *SUMMARIES.values()), Role.IGNORE)
        wide.orient(guess, votes)
    else:
        return False
    if not guess.having(Role.CLIP_VOTES, Role.OBSERVER):
        guess.assign([each for each in guess.unexplained() if words.is_metric(each.title)], Role.METRIC)
    return True


def _settle_scores(guess: Guess, scale: Range) -> None:
    guess.name_clips()
    score = _the_score(guess, scale)
    guess.assign(guess.having(Role.VOTE, Role.OBSERVER), Role.IGNORE)
    if score:
        guess.assign([score], Role.SCORE)
        _find_spread(guess, score)
        guess.assign(guess.completing(), Role.CLIP)
        _ask_if_rows_are_votes(guess, score, scale)
        others = [each for each in guess.unexplained() if not words.is_opinion(each.title)]
        guess.assign(guess.metrics_among(others), Role.METRIC)


def _ask_if_rows_are_votes(guess: Guess, score: Column, scale: Range) -> None:
    """Whole grades are seldom means. If it takes several columns to tell the rows apart, one may name observers."""
    parts = guess.having(Role.CLIP)
    is_a_mean = score.index in guess.given or words.summary(score.title) == "score"
    if is_a_mean or not score.is_graded(scale[1] - scale[0]) or len(guess.identity()) < 2:
        return
    readings = []
    for each in parts:
        is_of_clips = words.says(each.title, words.SETTING | words.CONDITION | words.MATERIAL)
        is_of_clips = is_of_clips or words.are_clips(each.labels[:50])
        if each.index not in guess.given and not is_of_clips and len(each.labels) < each.filled:
            others = [part for part in parts if part is not each]
            meaning = f"each row is a vote, and {quoted([each])} ({', '.join(each.labels[:3])}) is the observer"
            readings.append(guess.reading(meaning, ([each], Role.OBSERVER), (others, Role.CLIP), ([score], Role.VOTE)))
    if readings:
        readings.append(guess.reading("each row is a clip with its mean score", ([score], Role.SCORE)))
        raise guess.ask(f"does {quoted([score])} hold single votes, or the clips' mean scores?", readings)


def _the_score(guess: Guess, scale: Range) -> Column | None:
    """The one that is headed so, or the only one that could be. Otherwise every candidate is offered."""
    if headed := guess.having(Role.SCORE):
        return headed[0]
    numbers = [each for each in guess.unexplained() if not words.is_metric(each.title)]
    opinions = [each for each in numbers if words.is_opinion(each.title)]
    on_scale = [each for each in opinions if each.lies_within(*scale)]
    found = on_scale or opinions or guess.having(Role.VOTE) or numbers
    if len(found) < 2:
        return next(iter(found), None)
    readings = []
    for each in found:
        ends = _interval_ends(guess, each)
        interval = f", and {quoted(ends)} its interval" if ends else ""
        meaning = f"{quoted([each])} is the score{interval}"
        readings.append(guess.reading(meaning, ([each], Role.SCORE), (ends, Role.INTERVAL)))
    graded = [each for each in found if each.is_graded(scale[1] - scale[0]) and each.lies_within(*scale)]
    if 1 < len(graded) < len(found):
        readings.append(guess.reading(f"{quoted(graded)} are votes", (graded, Role.VOTES)))
    if not opinions and all(each.lies_within(*scale) for each in found):
        readings.append(guess.reading("they are all votes", (found, Role.VOTES)))
    elif not opinions and not any(each.lies_within(*scale) for each in found):
        readings.append(guess.reading("they are all votes, on another scale", (found, Role.VOTES)))
    if guess.identity() and not guess.groups(guess.identity()).is_unique:
        readings += [guess.reading(f"{quoted([each])} is one vote in each row", ([each], Role.VOTE)) for each in graded]
    raise guess.ask(f"which column is the score: {quoted(found, 10)}?", readings)


def _interval_ends(guess: Guess, score: Column) -> list[Column]:
    """Two columns such as CI_min and CI_max, if the score lies between them."""
    ends = [each for each in guess.free() if each.is_numeric and words.is_interval_end(each.title)]
    lower = [each for each in ends if not np.any(each.values > score.values)]
    upper = [each for each in ends if not np.any(each.values < score.values)]
    return lower + upper if len(lower) == len(upper) == 1 and lower != upper else []


def _find_spread(guess: Guess, score: Column) -> None:
    """mos_quality takes std_quality, and a bare std only where there is no other score that it could belong to."""
    is_alone = not any(words.summary(each.title) == "score" for each in guess.free() if words.is_opinion(each.title))
    for kind, role in list(SUMMARIES.items())[1:]:
        found = [each for each in guess.free() if words.summary(each.title) == kind]
        found = [each for each in guess.having(role) + found if each.is_numeric]
        own = [each for each in found if words.topic(each.title) == words.topic(score.title)]
        bare = [each for each in found if not words.topic(each.title) and (is_alone or kind == "count")]
        if role not in guess.given.values() and not (guess.having(role) and not words.topic(score.title)):
            guess.assign(guess.having(role), Role.IGNORE)
            guess.assign((own or bare)[:1], role)
    if Role.INTERVAL not in guess.roles:
        guess.assign(_interval_ends(guess, score), Role.INTERVAL)


def of_metrics(sheet: Sheet, given: Mapping[int, Role]) -> list[Role]:
    guess = Guess(sheet, given)
    lone = guess.having(Role.VOTE)
    if Role.METRIC_NAME not in guess.roles:
        guess.assign([each for each in guess.free() if _names_metrics(each)][:1], Role.METRIC_NAME)
    guess.name_clips()
    if Role.METRIC_NAME not in guess.roles:
        guess.assign(guess.metrics_among(guess.unexplained()), Role.METRIC)
    elif Role.METRIC not in guess.roles:
        guess.assign(guess.unexplained(), Role.METRIC)
    if Role.METRIC not in guess.roles:
        guess.assign(lone, Role.METRIC)
    if Role.OBSERVER not in guess.roles:
        guess.assign(guess.completing(guess.having(Role.METRIC)), Role.CLIP)
    curves.find_configurations(guess)
    curves.find_height(guess)
    return [role if role in (Role.CLIP, Role.METRIC, Role.METRIC_NAME, *FACTS) else Role.IGNORE for role in guess.roles]


def _names_metrics(column: Column) -> bool:
    is_headed = word(column.title) in ("metric", "metricname", "measure", "variable", "predictor")
    are_known = words.mostly([words.is_metric(each) for each in column.labels[:50]])
    return column.is_text and (is_headed or (are_known and len(column.labels) < column.filled))
