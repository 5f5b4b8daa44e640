"""Tells which columns of a table of pair comparisons hold the two clips and the choice."""

from __future__ import annotations

import shlex
from collections.abc import Mapping

from assessments.analysis.study import some_names
from assessments.interchange import _headings as words
from assessments.interchange.columns import Role, Sheet, _known_roles, word
from assessments.interchange.names import fold, tidy
from assessments.interchange.table import Question, Reading, TableError, is_missing

CLIPS, CONDITIONS = (Role.CLIP_A, Role.CLIP_B), (Role.CONDITION_A, Role.CONDITION_B)
CHOICES = (Role.A_CHOSEN, Role.B_CHOSEN, Role.CHOSEN)
SHARED = (Role.OBSERVER, Role.SOURCE, Role.TRAINING, Role.FLAWED, Role.NOT_ACCEPTED, Role.SIMULATED)
SIDES = dict.fromkeys(("a", "1", "left", "l", "first", "左"), 0) | dict.fromkeys(
    ("b", "2", "right", "r", "second", "右"), 1
)
_WINNING = {"winner", "win", "wins", "won", "chosen", "selected", "preferred", "better", "picked"}
_LOSING = {"loser", "lost", "rejected", "worse"}
_CHOOSING = _WINNING | words.VOTE | {"choice", "selection", "preference", "response", "result", "outcome", "decision"}
_CHOOSING |= {"prefer", "prefers", "choose", "chose", "select", "votes", "選択", "回答"}
_NAMING = words.MATERIAL | words.CONDITION | {"cond", "item", "option", "stim", "model"}
_NAMING |= {"id", "name", "条件"}
_COUNTING = _WINNING | {"votes", "count", "n", "is", "times", "num"}


def side_of(heading: str) -> int | None:
    found = {SIDES[each] for each in _tokens(heading) if each in SIDES}
    return found.pop() if len(found) == 1 else None


def _tokens(heading: str) -> list[str]:
    """conditionA and CONDITIONA have two words, as condition_a has."""
    found = []
    for each in words.tokens(heading):
        if each[:-1] in _NAMING | words.SOURCE | _WINNING | {"is"} and each[-1] in "ab":
            found += [each[:-1], each[-1]]
        else:
            found += [each[0], each[1:]] if each[0] in "ab" and each[1:] in _WINNING else [each]
    return found


def values(sheet: Sheet, column: int) -> set[str]:
    return {fold(tidy(cell)) for cell in {row[column] for row in sheet.body} if not is_missing(cell)}


def names_winner(heading: str) -> bool:
    return side_of(heading) is None and bool(set(_tokens(heading)) & _WINNING)


def twins(sheet: Sheet, free: list[int]) -> dict[frozenset[str], tuple[int, int]]:
    """Columns whose headings differ only in their side, by the words that they share."""
    halves = {
        (frozenset(_tokens(sheet.title(each))).difference(SIDES), side_of(sheet.title(each))): each
        for each in free[::-1]
    }
    return {
        rest: (column, halves[rest, 1]) for (rest, side), column in halves.items() if side == 0 and (rest, 1) in halves
    }


def roles_of(sheet: Sheet, given: Mapping[int, Role]) -> list[Role]:
    roles = dict(given)

    def free() -> list[int]:
        return [each for each in range(sheet.width) if each not in roles and sheet.headings]

    def assign(columns: tuple[int, ...], wanted: tuple[Role, ...]) -> None:
        if not set(wanted) & set(roles.values()):
            roles.update(zip(columns, wanted, strict=True))

    settings = []
    for rest, columns in sorted(twins(sheet, free()).items(), key=lambda each: each[1]):
        if rest and rest <= _COUNTING and Role.CHOSEN not in roles.values():
            assign(columns, CHOICES[:2])
        elif rest & words.SOURCE and rest <= words.SOURCE | {"id", "name"}:
            _check_one_source(sheet, columns)
            assign(columns[:1], (Role.SOURCE,))
        elif rest <= _NAMING:
            assign(columns, CLIPS if rest & words.MATERIAL else CONDITIONS)
        elif rest <= _NAMING | words.SETTING:
            settings.append(columns)
    if not set(roles.values()) & {*CLIPS, *CONDITIONS}:  # codec_a and kbps_a make one condition between them
        roles |= {column: role for columns in settings for column, role in zip(columns, CONDITIONS, strict=True)}
    for role, column in _known_roles(
        [sheet.title(each) if each in free() else "" for each in range(sheet.width)]
    ).items():
        if role in SHARED and side_of(sheet.title(column)) is None:
            assign((column,), (role,))
    for column in free():
        if words.names_only(sheet.title(column), words.PERSON):
            assign((column,), (Role.OBSERVER,))
    for kind in (words.SOURCE, words.MATERIAL):  # beside two conditions, a lone “video” is what they were applied to
        for column in free():
            if side_of(sheet.title(column)) is None and words.names_only(sheet.title(column), kind):
                assign((column,), (Role.SOURCE,))
    losers = [each for each in free() if set(_tokens(sheet.title(each))) & _LOSING]
    winners = [each for each in free() if names_winner(sheet.title(each))]
    if winners and losers and not set(roles.values()) & {*CLIPS, *CONDITIONS}:
        assign((winners[0], losers[0]), CONDITIONS)
    elif not set(roles.values()) & set(CHOICES):
        roles |= _choice(sheet, free(), roles)
    return [roles.get(each, Role.IGNORE) for each in range(sheet.width)]


def _check_one_source(sheet: Sheet, columns: tuple[int, int]) -> None:
    if row := next((row for row in sheet.body if fold(row[columns[0]]) != fold(row[columns[1]])), None):
        raise sheet.error(row, columns[1], "the two clips are of different sources, and each source is scaled alone")


def _asked(sheet: Sheet, cause: str, roles: Mapping[int, Role], ways: list[tuple[str, int, Role]]) -> Question:
    readings = tuple(
        Reading(meaning, f"--column {shlex.quote(f'{sheet.title(column)}={role}')}", {column: role})
        for meaning, column, role in ways
    )
    question = Question(sheet.table.name, cause, "columns", readings)
    question.roles = [roles.get(each, Role.IGNORE) for each in range(sheet.width)]
    return question


def _choice(sheet: Sheet, free: list[int], roles: Mapping[int, Role]) -> dict[int, Role]:
    named = {column for column, role in roles.items() if role in (*CLIPS, *CONDITIONS)}
    found = [
        each
        for each in free
        if (said := set(_tokens(sheet.title(each)))) & _CHOOSING and not said & {"time", "ms", "id", "rt", "seconds"}
    ]
    sided = [each for each in found if side_of(sheet.title(each)) is not None]
    sided = [each for each in sided if set(_tokens(sheet.title(each))) & _WINNING] or sided
    if not named or not (found := sided or found):
        return {}

    def role_of(column: int) -> Role:
        return Role.CHOSEN if (side := side_of(sheet.title(column))) is None else CHOICES[side]

    if len(found) > 1:
        ways = [(f"it is “{sheet.title(each)}”", each, role_of(each)) for each in found]
        raise _asked(sheet, "which column holds the choice?", roles, ways)
    column, title = found[0], sheet.title(found[0])
    is_flag = values(sheet, column) <= {"0", "1", "0.5", "0,5", "true", "false", "yes", "no"}
    if sided or not is_flag or values(sheet, column) <= {"1"} - values(sheet, min(named)):
        return {column: role_of(column)}
    if word(title) == "selection":  # as pwcmp, the reference code, has it
        return {column: Role.A_CHOSEN}
    ways = [
        (f"1 means that the {which} was chosen", column, role)
        for which, role in zip(("first", "second"), CHOICES, strict=False)
    ]
    raise _asked(sheet, f"“{title}” holds 0 and 1, and either could mean the first clip. Which does?", roles, ways)


def check(sheet: Sheet, roles: list[Role]) -> None:
    held = set(roles)
    has_clips = set(CLIPS) <= held or set(CONDITIONS) <= held
    first = next((sheet.title(index) for index, role in enumerate(roles) if role in (CLIPS[0], CONDITIONS[0])), "")
    if not has_clips or not (held & set(CHOICES) or names_winner(first)):
        raise TableError(
            sheet.table.name,
            f"no {'column holds the choice' if has_clips else 'two columns name the clips of a pair'}. Head them "
            "“observer”, “source”, “condition_a”, “condition_b” and “a_chosen”. Or give each its role, as in "
            f"--column 5=a_chosen. Found: {some_names(map(sheet.title, range(sheet.width)), 8)}.",
        )
