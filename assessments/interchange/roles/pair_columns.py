"""Tells which columns of a table of pair comparisons hold the two clips and the choice."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

from assessments.analysis.study import some_names
from assessments.interchange.names import fold
from assessments.interchange.roles import headings as words
from assessments.interchange.roles.asking import asked, values, with_uncounted
from assessments.interchange.roles.columns import Role, known_roles, word
from assessments.interchange.table import Question, Reading, Sheet, TableError, is_missing

CLIPS, CONDITIONS = (Role.CLIP_A, Role.CLIP_B), (Role.CONDITION_A, Role.CONDITION_B)
CHOICES = (Role.A_CHOSEN, Role.B_CHOSEN, Role.CHOSEN)
SHARED = (Role.OBSERVER, Role.SOURCE, Role.TRAINING, Role.FLAWED, Role.NOT_ACCEPTED, Role.SIMULATED)
SIDES = dict.fromkeys(("a", "1", "left", "l", "first", "左"), 0) | dict.fromkeys(
    ("b", "2", "right", "r", "second", "右"), 1
)
SELECTION = "selection"
"""1 is the first clip in HDR-VDC, and the second in pwcmp's older files."""
_MOST_SEARCHED = 30
_FLAGS = {"0", "1", "0.5", "0,5", "true", "false", "yes", "no"}
_WINNING = {"winner", "win", "wins", "won", "chosen", "selected", "preferred", "better", "picked"}
_LOSING = {"loser", "lost", "rejected", "worse", "not", "non"}
_PLACING = {"left", "right", "position", "side", "swapped", "flipped", "reversed"}
_CHOOSING = _WINNING | words.VOTE | {"choice", "selection", "preference", "response", "result", "outcome", "decision"}
_CHOOSING |= {"prefer", "prefers", "choose", "chose", "select", "votes", "選択", "回答"}
_NAMING = words.MATERIAL | words.CONDITION | {"cond", "item", "option", "stim", "model", "method"}
_NAMING |= {"id", "name", "条件"}
_COUNTING = _WINNING | {"votes", "count", "n", "is", "times", "num"}


def side_of(heading: str) -> int | None:
    found = {SIDES[each] for each in _tokens(heading) if each in SIDES}
    return found.pop() if len(found) == 1 else None


def _tokens(heading: str) -> list[str]:
    """conditionA and CONDITIONA have two words, as condition_a has."""
    found = []
    for each in words.tokens(re.sub(r"(?<=[a-z])(?=[AB]$)", " ", heading)):
        if each[:-1] in _NAMING | words.SOURCE | _WINNING | {"is"} and each[-1] in "ab":
            found += [each[:-1], each[-1]]
        else:
            found += [each[0], each[1:]] if each[0] in "ab" and each[1:] in _WINNING else [each]
    return found


def names_winner(heading: str) -> bool:
    said = set(_tokens(heading))
    return side_of(heading) is None and bool(said & _WINNING) and not said & _LOSING


def meanings_of_1(column: int) -> list[tuple[str, dict[int, Role]]]:
    sides = zip(("first", "second"), CHOICES, strict=False)
    return [(f"1 means that the {which} was chosen", {column: role}) for which, role in sides]


def _sharing_names(sheet: Sheet, columns: list[int]) -> tuple[int, int] | None:
    """Two full columns of names that overlap. With no headings to go by, half or more must stand in both."""
    full = [each for each in columns[:_MOST_SEARCHED] if all(sheet.rows.column(each).texts)]
    names = {each: values(sheet, each) for each in full if not _holds_votes(sheet, each)}
    for first, second in combinations(names, 2):
        needed = 1 if sheet.headings else max(len(names[first]), len(names[second]), 1) / 2
        if len(names[first] & names[second]) >= needed and any(row[first] != row[second] for row in sheet.body[:100]):
            return first, second
    return None


def _holds_votes(sheet: Sheet, column: int) -> bool:
    from assessments.interchange.roles.profile import grade_in  # loads pandas

    texts = [each for each in sheet.rows.column(column).texts[:50] if not is_missing(each)]
    return words.mostly([sheet.table.is_number(each) or math.isfinite(grade_in(each)) for each in texts])


def _ask_for_roles(sheet: Sheet, roles: Mapping[int, Role], pair: tuple[int, int]) -> Question:
    """Where no heading names the two clips."""
    rest = [each for each in range(sheet.width) if each not in roles and each not in pair]
    flags = [each for each in rest if values(sheet, each) <= _FLAGS and not set(CHOICES) & set(roles.values())]
    texts = [each for each in rest if each not in flags and not sheet.is_numeric(each)]
    clips, cause = dict(zip(pair, CLIPS, strict=True)), "it seems to hold pair comparisons"
    ways = [(f"columns {pair[0] + 1} and {pair[1] + 1} are the two clips", clips)]
    if len(texts) == 1 and not sheet.headings:
        ways = [
            (f"column {texts[0] + 1} is the {role}, {ways[0][0]}", {texts[0]: role, **clips})
            for role in (Role.SOURCE, Role.OBSERVER)
        ]
    choices = [way for each in flags[:3] for way in meanings_of_1(each)]
    ways = [(f"{one}, and {other}", own | more) for one, own in ways for other, more in choices] or ways
    return asked(sheet, f"{cause}. What are its columns?", roles, ways)


def ask_if_pairs(sheet: Sheet, given: Mapping[int, Role]) -> None:
    """For a table that would be read as ratings, though nobody has said that it holds any."""
    free = [each for each in range(sheet.width) if each not in given]
    titles = {each: sheet.title(each) for each in free}
    if sheet.headings:
        free = [each for each in free if side_of(titles[each]) is not None or word(titles[each]) in ("winner", "loser")]
    if any(map(words.is_opinion, titles.values())) or not (pair := _sharing_names(sheet, free)):
        return
    cause = f"it seems to hold pair comparisons, of “{titles[pair[0]]}” against “{titles[pair[1]]}”."
    readings: tuple[Reading, ...] = (Reading("it does", ""),)
    if not sheet.headings:
        cause = f"it seems to hold pair comparisons, in columns {pair[0] + 1} and {pair[1] + 1}."
        readings = _ask_for_roles(sheet, given, pair).readings
    as_pairs = [
        replace(each, option=f"--method pairs {each.option}".strip(), arguments={"method": "pairs", **each.arguments})
        for each in readings
    ]
    as_ratings = Reading("it holds ratings", "--method acr", arguments={"method": "acr"})
    cause += " To read those, choose pair comparison as the method, or give --method pairs."
    raise Question(sheet.table.name, cause, "method", (*as_pairs, as_ratings))


class _Columns:
    """Gives the columns their roles, one kind after another. A role that is taken is not given again."""

    def __init__(self, sheet: Sheet, given: Mapping[int, Role]) -> None:
        self.sheet, self.roles = sheet, dict(given)
        self.said = [frozenset(_tokens(sheet.title(each))) for each in range(sheet.width)]
        self.sides = [side_of(sheet.title(each)) for each in range(sheet.width)]

    def free(self) -> list[int]:
        return [each for each in range(self.sheet.width) if each not in self.roles and self.sheet.headings]

    def having(self, *wanted: Role) -> list[int]:
        return [column for column, role in self.roles.items() if role in wanted]

    def assign(self, columns: tuple[int, ...], wanted: tuple[Role, ...]) -> None:
        if not self.having(*wanted):
            self.roles.update(zip(columns, wanted, strict=True))

    def twins(self) -> list[tuple[frozenset[str], tuple[int, int]]]:
        """Columns whose headings differ only in their side, with the words that they share."""
        halves = {(self.said[each].difference(SIDES), self.sides[each]): each for each in self.free()[::-1]}
        found = [
            (rest, (at, halves[rest, 1])) for (rest, side), at in halves.items() if side == 0 and (rest, 1) in halves
        ]
        return sorted(found, key=lambda each: each[1])

    def find_twins(self) -> None:
        for rest, columns in self.twins():
            if rest and rest <= _COUNTING and not self.having(Role.CHOSEN):
                self.assign(columns, CHOICES[:2])
            elif rest & words.SOURCE and rest <= words.SOURCE | {"id", "name"}:
                body = self.sheet.body
                if row := next((row for row in body if fold(row[columns[0]]) != fold(row[columns[1]])), None):
                    raise self.sheet.error(
                        row, columns[1], "the two clips are of different sources, and each source is scaled alone"
                    )
                self.assign(columns[:1], (Role.SOURCE,))
            elif rest <= _NAMING:
                self.assign(columns, CLIPS if rest & words.MATERIAL else CONDITIONS)

    def find_shared(self) -> None:
        """Beside two conditions, a lone “video” is what they were applied to."""
        free = [each for each in self.free() if self.sides[each] is None]
        for role, place in known_roles([self.sheet.title(each) for each in free]).items():
            if role in SHARED:
                self.assign((free[place],), (role,))
        for kind, role in ((words.PERSON, Role.OBSERVER), (words.SOURCE, Role.SOURCE), (words.MATERIAL, Role.SOURCE)):
            for column in free:
                if column not in self.roles and words.names_only(self.sheet.title(column), kind):
                    self.assign((column,), (role,))
        self.roles = with_uncounted(self.sheet, self.roles)

    def join_settings(self) -> None:
        """A setting such as kbps_a joins the condition, if it tells apart what would otherwise be one clip."""
        for rest, columns in [] if self.having(*CLIPS) else self.twins():
            if rest and rest <= _NAMING | words.SETTING:
                known = [self.having(Role.SOURCE) + self.having(role) for role in CONDITIONS]
                shown = {
                    tuple(fold(row[each]) for each in (*named, setting))
                    for row in self.sheet.body
                    for named, setting in zip(known, columns, strict=True)
                }
                if not self.having(*CONDITIONS) or len({each[:-1] for each in shown}) < len(shown):
                    self.roles.update(zip(columns, CONDITIONS, strict=True))

    def find_choice(self) -> None:
        losers = [each for each in self.free() if self.said[each] & _LOSING]
        if not self.having(*CLIPS, *CONDITIONS):
            winners = [each for each in self.free() if names_winner(self.sheet.title(each))]
            if winners and losers:
                self.assign((winners[0], losers[0]), CONDITIONS)
            return
        found = [each for each in self.free() if self.said[each] & _CHOOSING and each not in losers]
        found = [each for each in found if not self.said[each] & {"time", "ms", "id", "rt", "seconds"}]
        sided = [each for each in found if self.sides[each] is not None]
        found = [each for each in sided if self.said[each] & _WINNING] or sided or found
        unheaded = [] if found else [each for each in self.free() if self._holds_choices(each) and each not in losers]
        if len(found := found or unheaded) > 1 or unheaded:
            ways = [(f"it is “{self.sheet.title(each)}”", {each: self._role_of(each)}) for each in found]
            raise asked(self.sheet, "which column holds the choice?", self.roles, ways)
        if found:
            self.roles[found[0]] = self._settled_role(found[0])

    def _holds_choices(self, column: int) -> bool:
        return {"a", "b"} == values(self.sheet, column) - {"tie"}

    def _role_of(self, column: int) -> Role:
        return Role.CHOSEN if (side := self.sides[column]) is None else CHOICES[side]

    def _settled_role(self, column: int) -> Role:
        title = self.sheet.title(column)
        if self.sides[column] is not None or not values(self.sheet, column) <= _FLAGS:
            return self._role_of(column)
        if word(title) == SELECTION:
            return Role.A_CHOSEN
        ways = meanings_of_1(column)
        raise asked(
            self.sheet, f"“{title}” holds 0 and 1, and either could mean the first clip. Which does?", self.roles, ways
        )

    def check_places(self) -> None:
        """A choice of left or right is A or B only if A was always on the left."""
        choices, places = self.having(*CHOICES), {"left", "right"}
        is_placed = any(self.said[each] & places for each in self.having(*CLIPS, *CONDITIONS))
        if is_placed or not any((self.said[each] | values(self.sheet, each)) & places for each in choices):
            return
        if moved := [each for each in self.free() if self.said[each] & _PLACING and len(values(self.sheet, each)) > 1]:
            cause = (
                f"the choice is given as left or right, and “{self.sheet.title(moved[0])}” suggests that the clips "
                "changed sides. If so, list the left clip first in every row."
            )
            raise asked(
                self.sheet, cause, self.roles, [("the first clip was always on the left", {moved[0]: Role.IGNORE})]
            )


def roles_of(sheet: Sheet, given: Mapping[int, Role]) -> list[Role]:
    columns = _Columns(sheet, given)
    columns.find_twins()
    columns.find_shared()
    columns.join_settings()
    if not columns.having(*CHOICES):
        columns.find_choice()
    free = [each for each in range(sheet.width) if each not in columns.roles]
    if not columns.having(*CLIPS, *CONDITIONS) and (pair := _sharing_names(sheet, free)):
        raise _ask_for_roles(sheet, columns.roles, pair)
    columns.check_places()
    return [columns.roles.get(each, Role.IGNORE) for each in range(sheet.width)]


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
