"""Whether a table's columns of numbers are votes, and which way it runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assessments.interchange.names import EXTENSION
from assessments.interchange.roles import headings as words
from assessments.interchange.roles import namesakes
from assessments.interchange.roles.columns import Role
from assessments.interchange.roles.guess import FACTS, Guess, Range, quoted
from assessments.interchange.roles.profile import MARKERS, Column, matrix_of, mean_of
from assessments.interchange.table import Question

_MANY = 6


def vote_columns(guess: Guess, scale: Range, scores: Sequence[Column]) -> list[Column]:
    """Numbers are votes on the owner's word, or on evidence: a score that is their mean, their headings, or their
    values. With none of these there are no votes, and it is asked which column is the score."""
    found, worded = _candidates(guess, scale, scores), guess.worded_grades(scale)
    found = _in_order(found + namesakes.among(guess, found, scale))
    if told := guess.having(Role.VOTES, Role.CLIP_VOTES):
        stems = {words.stem(each.title) for each in told} - {""}
        fellows = worded if worded and all(each.is_text for each in told) else found
        return told + [each for each in fellows if len(told) == 1 or words.stem(each.title) in stems]
    numbers = [each for each in (*found, *scores) if each.is_numeric]
    if numbers and len(worded) >= max(2, len(numbers)):
        raise _about_strays(guess, worded, numbers)
    votes = _on_evidence(guess, found, scores, scale[1] - scale[0])
    if strays := namesakes.beside(guess, votes, scale):
        raise _about_strays(guess, votes, strays)
    return votes


def _in_order(columns: list[Column]) -> list[Column]:
    return sorted(columns, key=lambda each: each.index)


def _on_evidence(guess: Guess, found: list[Column], scores: Sequence[Column], span: float) -> list[Column]:
    group = _of_one_series(found)
    graded = [each for each in group if each.is_graded(span)]
    for columns in (found, group, graded):
        if len(columns) > 1 and any(each.agrees(mean_of(matrix_of(columns), 1), span) for each in scores):
            return columns
    is_headed = Role.OBSERVER in guess.roles or words.mostly([_names_one(each.title) for each in group])
    if scores and not (is_headed and (graded == group or len(group) >= _MANY)):
        _ask_if_votes_rival_the_score(guess, graded if graded == group else [], scores[0])
        return []
    if not is_headed:
        votes = _by_their_values(guess, group, graded, span)
    elif group is found and 2 * len(graded) > len(group):  # no heading sets any apart, but being no grades does
        votes = graded
    else:
        votes = group
    if votes:
        _ask_about_strays(guess, found, votes, span)
    return votes


def _candidates(guess: Guess, scale: Range, scores: Sequence[Column]) -> list[Column]:
    found = [each for each in guess.unexplained() if each not in scores and not words.is_metric(each.title)]
    others = [each for each in guess.having(Role.IGNORE, Role.SOURCE) if each.index not in guess.given]
    clips = [each for each in others if each.is_numeric and each not in found and _may_name_a_clip(each.title)]
    if Role.OBSERVER in guess.roles or (len(found) > 2 and words.are_clips([each.title for each in found + clips])):
        found = _in_order(found + [each for each in clips if each.lies_within(*scale)])
    if not found and not scores:
        return [each for each in guess.free() if each.holds_grades and each.index > 0]
    is_bare = not guess.sheet.headings and not any(each.is_text for each in guess.columns)
    if is_bare and len(found) > 2 and found[0].counts_rows:
        guess.assign([found.pop(0)], Role.CLIP)
    # Where most lie off the scale, it is the scale that is wrong, and reading them says so.
    on_scale = [each for each in found if each.lies_within(*scale)]
    return on_scale if scores or 2 * len(on_scale) >= len(found) else found


def _names_one(title: str) -> bool:
    """One observer or one clip, as user3, 3, park.mp4 and "Clip A" do, and video_quality does not."""
    is_one_clip = words.are_clips([title]) and bool(words.stem(title) or EXTENSION.search(title))
    return is_one_clip or words.are_people([title]) or words.stem(title) == "#"


def _may_name_a_clip(title: str) -> bool:
    """Among clips, a heading may well name a setting or a reference."""
    is_reference = words.says(title, words.SOURCE) and not words.says(title, words.LABEL)
    is_material = words.are_clips([title]) and not words.names_only(title, words.MATERIAL)
    return is_reference or is_material or (words.says(title, words.SETTING) and bool(words.stem(title)))


def _of_one_series(found: list[Column]) -> list[Column]:
    """Those whose headings belong together, if most do. Otherwise all."""
    if words.mostly([_names_one(each.title) for each in found]):
        return [each for each in found if _names_one(each.title) or _may_name_a_clip(each.title)]
    stem = words.series([each.title for each in found])
    return [each for each in found if words.stem(each.title) == stem] if stem else found


def _by_their_values(guess: Guess, group: list[Column], graded: list[Column], span: float) -> list[Column]:
    """Many columns of grades are votes. A few are only if nothing else could be the score, and none is a design's
    factor. Other numbers must be alike, and have no headings that tell them apart."""
    if len(graded) >= _MANY:
        return graded
    if len(group) < 2:
        return []
    is_rivalled = any(each.is_measured and not words.is_metric(each.title) for each in guess.unexplained())
    do_names_recur = any(each.is_text and 1 < len(each.labels) < each.filled for each in guess.columns)
    has_factor = any(each.is_balanced for each in group if each.title or do_names_recur)
    if graded == group and not is_rivalled and not has_factor:
        return group if span <= 10 or _are_alike(group, span) else []
    is_series = len(group) >= _MANY and words.series([each.title for each in group])
    is_matrix = len(group) > 3 and not guess.sheet.headings
    return group if (is_series or is_matrix) and _are_alike(group, span) else []


def _are_alike(columns: Sequence[Column], span: float) -> bool:
    """Observers' means lie close together, and none gives one vote throughout. Durations and frame rates differ."""
    table = matrix_of(columns)
    means = mean_of(table, 0)
    return bool(np.nanstd(means) < span / 6 and np.mean(mean_of(np.abs(table - means), 0) > 0) > 0.9)


def _ask_if_votes_rival_the_score(guess: Guess, graded: list[Column], score: Column) -> None:
    if len(graded) > 2:
        readings = [
            guess.reading(f"{quoted([score])} is the score", ([score], Role.SCORE)),
            guess.reading("they are votes", (graded, Role.VOTES)),
        ]
        doubt = f"{quoted(graded)} look like votes, but {quoted([score])} is not their mean."
        raise guess.ask(f"{doubt} Which counts?", readings)


def _ask_about_strays(guess: Guess, found: list[Column], votes: list[Column], span: float) -> None:
    """Numbers on the scale that stand apart from the votes, and are not their mean."""
    mean = mean_of(matrix_of(votes), 1)
    if strays := [each for each in found if each not in votes and (each.is_whole or not each.agrees(mean, span))]:
        raise _about_strays(guess, votes, strays)


def _may_run_either_way(guess: Guess, votes: list[Column]) -> bool:
    """Nothing labels the rows, and the headings name neither clips nor people."""
    titles = [each.title for each in votes]
    has_labels = guess.having(Role.CLIP, Role.OBSERVER, *FACTS) or any(
        each.is_text and each not in votes for each in guess.free()
    )
    return not (has_labels or words.are_clips(titles) or words.are_people(titles))


def _about_strays(guess: Guess, votes: list[Column], strays: list[Column]) -> Question:
    both, readings = _in_order(votes + strays), [guess.reading("no", (strays, Role.IGNORE))]
    if _may_run_either_way(guess, both):
        readings.append(guess.reading("yes, with a row for each clip", (both, Role.VOTES)))
        readings.append(guess.reading("yes, with a row for each observer", (both, Role.CLIP_VOTES)))
    else:
        readings.append(guess.reading("yes", (both, Role.VOTES)))
    worded = [each for each in votes if each.is_text]  # which would otherwise name the clips
    for each in strays[:20]:
        readings.append(guess.reading(f"{quoted([each])} is the score", ([each], Role.SCORE), (worded, Role.IGNORE)))
    return guess.ask(f"{quoted(votes, 3)} seem to hold votes. Are there votes in {quoted(strays)} too?", readings)


def orient(guess: Guess, votes: list[Column]) -> None:
    """Settles whether a row is a clip or an observer."""
    guess.assign(votes, Role.VOTES)
    is_clip_given = any(each.index in guess.given for each in guess.having(Role.CLIP, *FACTS))
    if Role.CLIP_VOTES not in guess.roles and (is_clip_given or Role.OBSERVER not in guess.roles):
        guess.assign(guess.having(Role.OBSERVER), Role.IGNORE)
        guess.name_clips()
        label = next(iter(guess.having(Role.CLIP) + guess.identity()), None)
        if is_clip_given or _rows_are_clips(guess, votes, label):
            further = guess.completing() if label else []
            guess.assign([each for each in further if not words.says(each.title, words.REPEAT)], Role.CLIP)
            return
        if label and (len(label.labels) == len(label.cells) or not _is_survey(guess)):
            guess.assign([label], Role.OBSERVER)
    guess.assign([each for each in guess.identity() if each not in votes], Role.IGNORE)
    if Role.OBSERVER not in guess.roles:
        for each in votes:  # also those given as “votes”, which does not say whose they are
            guess.roles[each.index] = Role.CLIP_VOTES


def _is_survey(guess: Guess) -> bool:
    """Survey tools begin each respondent's row with a time."""
    return any(each.is_text and words.are_times(each.labels) for each in guess.columns[:3])


def _rows_are_clips(guess: Guess, votes: list[Column], label: Column | None) -> bool:
    """By the headings and the labels, or at last by the votes. Asks if the signs are even."""
    titles, labels = [each.title for each in votes], label.labels[:200] if label else []
    for_clips = sum([words.are_people(titles), words.are_clips(labels)])
    for_observers = sum([words.are_clips(titles), words.are_people(labels), _is_survey(guess)])
    if label and words.heads_clips(label.title):
        for_clips += 2
    if for_clips != for_observers:
        return for_clips > for_observers
    if not label and Role.VOTES in guess.given.values():  # as the question below offers
        return True
    if not for_clips and _rows_differ_as_clips_do(guess, votes):
        return True
    by_clip = ([label], Role.CLIP) if label else (votes, Role.VOTES)
    by_observer = ([label], Role.OBSERVER) if label else (votes, Role.CLIP_VOTES)
    readings = [guess.reading("a row for each clip", by_clip), guess.reading("a row for each observer", by_observer)]
    examples = f" ({', '.join(labels[:3])})" if labels else ""
    raise guess.ask(f"is each row{examples} a clip, or an observer who rated {quoted(votes, 3)}?", readings)


def _rows_differ_as_clips_do(guess: Guess, votes: list[Column]) -> bool:
    """Clips differ far more than observers do."""
    table = matrix_of(votes)
    table[np.isin(table, MARKERS[2:]) | (table == -1)] = np.nan
    if min(table.shape) < 2 or not np.isfinite(table).any():
        return True
    among_rows, among_columns = (float(np.nanvar(mean_of(table, axis))) for axis in (1, 0))
    # Bare numbers have a row for each clip by custom, so only strong signs count against that.
    return among_rows >= (1.5 if guess.sheet.headings else 0.25) * among_columns
