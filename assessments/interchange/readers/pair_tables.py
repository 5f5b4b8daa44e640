"""Reads a table of pair comparisons, given a role for each column."""

from __future__ import annotations

import math
import shlex
from collections import Counter, defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from assessments.analysis.pairs.scaling import MOST_CLIPS, parts_of
from assessments.analysis.study import Choices, ClipFacts, some_names
from assessments.interchange import names
from assessments.interchange.folders import conditions_by_name
from assessments.interchange.readers.rows import Reader
from assessments.interchange.roles import pair_columns
from assessments.interchange.roles.asking import asked, values
from assessments.interchange.roles.columns import Role, given_roles, word
from assessments.interchange.roles.pair_columns import CLIPS, CONDITIONS, SIDES
from assessments.interchange.table import Row, Sheet, TableError, is_missing
from assessments.interchange.votes import Answers, GivenChoice, VoteTable
from metrics.words import counted

_MOST_VOTES = 5_000_000
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "wahr", "vrai"), 1.0)
_FLAGS |= dict.fromkeys(("false", "no", "n", "f", "falsch", "faux"), 0.0)
_TIES = {"tie", "same", "equal", "draw", "both", "neither", "0.5", "0,5"}
Shown = tuple[str, str, str]  # the source, the clip's own name and its condition, of which any may be empty


class _Comparison(NamedTuple):
    """A vote whose two clips have no names yet."""

    first: Shown
    second: Shown
    observer: str
    won: float
    flawed: bool


class _PairReader(Reader):
    def __init__(self, sheet: Sheet, roles: list[Role], answers: Answers) -> None:
        super().__init__(sheet, roles)
        self.answers, self.sides = answers, CLIPS if set(CLIPS) <= set(roles) else CONDITIONS
        self.names_winners = False
        if Role.CHOSEN in self.column:
            labels = set().union(*(values(sheet, self.column[role]) for role in self.sides))
            chosen = values(sheet, self.column[Role.CHOSEN]) - _TIES
            decided = (row for row in sheet.body if names.fold(names.tidy(self.text(row, Role.CHOSEN))) in chosen)
            # Conditions may themselves be called 1 and 2. Then the column names them only if it does so in every row.
            self.names_winners = not chosen <= SIDES.keys() or (
                chosen <= labels and all(self._named(row) is not None for row in decided)
            )

    def shown(self, row: Row, side: int) -> Shown:
        self.required(row, self.sides[side])
        source = self.other_names(self.required(row, Role.SOURCE)) if Role.SOURCE in self.column else ""
        return source, self.clip_names(self.text(row, CLIPS[side])), self.other_names(self.text(row, CONDITIONS[side]))

    def _named(self, row: Row) -> float | None:
        chosen = names.fold(names.tidy(self.text(row, Role.CHOSEN)))
        sides = (CLIPS[0], CONDITIONS[0]), (CLIPS[1], CONDITIONS[1])
        hits = [any(names.fold(names.tidy(self.text(row, role))) == chosen for role in side) for side in sides]
        return float(hits[0]) if any(hits) else None

    def _number(self, row: Row, role: Role) -> float:
        flag = _FLAGS.get(names.fold(self.text(row, role)))
        value = self.sheet.number(row, self.column[role]) if flag is None else flag
        return math.nan if value in self.answers.not_rated else value

    def outcomes(self, row: Row) -> list[float]:
        """For each vote in the row, the first clip's share of it."""
        if {Role.A_CHOSEN, Role.B_CHOSEN} <= self.column.keys():
            return self._counted(row)
        for role in (Role.A_CHOSEN, Role.B_CHOSEN):
            if role in self.column:
                if math.isnan(value := self._number(row, role)):
                    return []
                if value not in (0, 0.5, 1):
                    cause = f"{value:g} is not 1 for chosen, 0 for not chosen or 0.5 for a tie"
                    raise self.sheet.error(row, self.column[role], cause)
                return [value if role is Role.A_CHOSEN else 1 - value]
        return self._chosen(row) if Role.CHOSEN in self.column else [1.0]

    def _chosen(self, row: Row) -> list[float]:
        cell = names.fold(names.tidy(self.text(row, Role.CHOSEN)))
        if self.names_winners and cell and (named := self._named(row)) is not None:
            return [named]
        if is_missing(cell) or (
            self.sheet.table.is_number(cell) and self._number(row, Role.CHOSEN) != self.sheet.table.number(cell)
        ):
            return []
        if cell in _TIES:
            return [0.5]
        if cell in SIDES and not (self.names_winners and self._is_label(cell)):
            return [1.0 - SIDES[cell]]
        cause = f"“{cell[:40]}” is neither clip of this pair, nor a side such as A or B"
        raise self.sheet.error(row, self.column[Role.CHOSEN], cause)

    def _is_label(self, cell: str) -> bool:
        return any(names.fold(each) == cell for each in (*self.other_names._first, *self.clip_names._first))

    def _counted(self, row: Row) -> list[float]:
        counts = np.nan_to_num([self._number(row, role) for role in (Role.A_CHOSEN, Role.B_CHOSEN)]).tolist()
        if not all(0 <= each <= _MOST_VOTES and (2 * each).is_integer() for each in counts) or sum(counts) % 1:
            raise self.sheet.error(row, self.column[Role.A_CHOSEN], "this and the other clip's are not counts of votes")
        for_first, for_second = counts
        outcomes = [1.0] * int(for_first) + [0.0] * int(for_second)
        if for_first % 1:
            outcomes.append(0.5)
        return outcomes


def read(sheet: Sheet, roles: list[Role], answers: Answers) -> VoteTable:
    pair_columns.check(sheet, roles)
    reader = _PairReader(sheet, roles, answers)
    comparisons, left_out = _comparisons(reader)
    facts = _facts(list(dict.fromkeys(shown for each in comparisons for shown in (each.first, each.second))))
    table = VoteTable("pairs: one comparison in each row", {each.name: each for each in facts.values()})
    table.choices = [
        GivenChoice(facts[each.first].name, facts[each.second].name, each.observer, each.won, each.flawed)
        for each in comparisons
    ]
    table.simulated = any(reader.is_yes(row, Role.SIMULATED) for row in sheet.body)
    table.notes = [reader.how_read(table.layout), *sheet.notes]
    table.notes += [f"Left out: {counted(count, 'row')} {why}." for why, count in left_out.items()]
    table.notes += _notes_on_names(reader, list(facts.values()))
    table = finished(table, sheet.table.name, answers)
    _check_selection(reader, table)
    return table


def _check_selection(reader: _PairReader, table: VoteTable) -> None:
    """Says first how such a column was read. If the references then lose, it was probably meant the other way."""
    sheet, column = reader.sheet, reader.column.get(Role.A_CHOSEN)
    if column is None or word(sheet.title(column)) != pair_columns.SELECTION:
        return
    if column in given_roles(sheet, reader.answers.columns)[0]:
        return
    taken = f"a 1 under “{sheet.title(column)}” was taken to mean that the first clip was chosen, as in HDR-VDC."
    other = "In pwcmp's older files it means the second"
    references = {name for name, clip in table.clips.items() if clip.is_reference}
    against = [each for each in table.choices if (each.first in references) != (each.second in references)]
    wins = sum(each.won if each.first in references else 1 - each.won for each in against)
    if 2 * wins < len(against):
        cause = f"{taken} But then the reference wins only {wins:g} of {len(against)} comparisons. {other}."
        raise asked(sheet, cause, dict(enumerate(reader.roles)), pair_columns.meanings_of_1(column))
    option = f"--column {shlex.quote(f'{sheet.title(column)}=b_chosen')}"
    table.notes[0] = f"A{taken[1:]} {other}: for those, give {option}. {table.notes[0]}"


def _comparisons(reader: _PairReader) -> tuple[list[_Comparison], Counter[str]]:
    """Also how many rows were left out, by the reason."""
    found, left_out = list[_Comparison](), Counter[str]()
    is_anonymous = Role.OBSERVER not in reader.roles
    for row in reader.sheet.body:
        if reader.is_yes(row, Role.TRAINING):
            left_out["of trials that do not count"] += 1
        elif reader.is_yes(row, Role.NOT_ACCEPTED):
            left_out["of observers who were not accepted"] += 1
        elif not (outcomes := reader.outcomes(row)):
            left_out["with no choice"] += 1
        else:
            observer = "" if is_anonymous else reader.observer_names(reader.required(row, Role.OBSERVER))
            first, second, is_flawed = reader.shown(row, 0), reader.shown(row, 1), reader.is_flawed(row)
            for won in outcomes:
                found.append(_Comparison(first, second, observer or f"vote {len(found) + 1}", won, is_flawed))
        if len(found) > _MOST_VOTES:
            raise TableError(reader.sheet.table.name, f"it has more than the limit of {_MOST_VOTES:,} votes.")
    return found, left_out


def _notes_on_names(reader: _PairReader, clips: list[ClipFacts]) -> list[str]:
    notes = []
    if Role.OBSERVER not in reader.roles:
        notes.append("No column names the observers, so each vote counts as another person's.")
    if merged := reader.clip_names.merged() + reader.other_names.merged() + reader.observer_names.merged():
        notes.append(f"Names that differ only in case or spacing were taken as one: {some_names(merged)}.")
    alike = defaultdict(list)
    for name in dict.fromkeys(name for each in clips for name in (each.source, each.condition)):
        alike[name.casefold().strip(".,;:")].append(name)
    if doubtful := [" and ".join(f"“{name}”" for name in each) for each in alike.values() if len(each) > 1]:
        notes.append(f"Kept apart, though they may be one name: {some_names(doubtful)}.")
    return notes


def _facts(shown: list[Shown]) -> dict[Shown, ClipFacts]:
    """A label that several sources share is a condition, and gets its source's name before it."""
    sources = defaultdict(set)
    for source, clip, condition in shown:
        sources[clip or condition].add(source)
    are_shared = any(len(each) > 1 for each in sources.values())
    found, named = {}, dict[tuple[str, str], ClipFacts]()
    taken: set[str] = set()
    labels = list({(clip or condition, source): None for source, clip, condition in shown if source})
    rests = dict(zip(labels, conditions_by_name(labels), strict=True))
    for source, clip, condition in shown:
        label = clip or condition
        if (source, label) not in named:
            is_whole = not source or (
                not are_shared and bool(clip or names.stem(label) != label or _holds(label, source))
            )
            name = label if is_whole else f"{source}_{label}"
            while name in taken:
                name += "′"
            taken.add(name)
            rest = rests[label, source] if source and is_whole else label
            named[source, label] = ClipFacts(name, source, condition or rest or label)
        found[source, clip, condition] = named[source, label]
    return found


def _holds(label: str, source: str) -> bool:
    return names.fold(label).startswith(tuple(names.fold(names.stem(source)) + each for each in "_-. "))


def _looks_like_reference(clip: ClipFacts) -> bool:
    is_source = names.fold(clip.source) in (names.fold(clip.name), names.fold(clip.condition))
    return names.names_a_reference(clip.condition or clip.name) or (is_source and bool(clip.source))


def _references(clips: list[ClipFacts], patterns: tuple[str, ...]) -> list[ClipFacts]:
    """Among one source's clips: all that the first fitting pattern fits, or else the one that is named as such."""
    for pattern in map(names.fold, patterns):
        if found := [
            clip
            for clip in clips
            if any(
                each == pattern or fnmatchcase(each, pattern) for each in map(names.fold, (clip.condition, clip.name))
            )
        ]:
            return found
    found = [clip for clip in clips if clip.is_reference] or list(filter(_looks_like_reference, clips))
    return found if len(found) == 1 else []


def finished(table: VoteTable, name: str, answers: Answers) -> VoteTable:
    """With its references marked, and its size checked."""
    if not table.choices:
        raise TableError(name, "it holds no votes.")
    place = {clip: index for index, clip in enumerate(table.clips)}
    links = Choices.from_rows((place[each.first], place[each.second], 0, 1) for each in table.choices)
    part_of = parts_of(links, len(place))
    if (largest := np.bincount(part_of + 1)[1:].max(initial=0)) > MOST_CLIPS:
        raise TableError(name, f"it links {largest:,} clips, past the limit of {MOST_CLIPS} for one source.")
    groups: dict[str | int, list[ClipFacts]] = defaultdict(list)
    for clip, part in zip(table.clips.values(), part_of.tolist(), strict=True):
        groups[clip.source or part].append(clip)
    chosen = [found for clips in groups.values() if (found := _references(clips, answers.references))]
    if answers.references and not chosen:
        raise TableError(name, f"no condition or clip is called “{answers.references[0]}”, to be the reference.")
    merged = {clip.name: found[0].name for found in chosen for clip in found}
    table.clips = {
        key: replace(clip, is_reference=key in merged)
        for key, clip in table.clips.items()
        if merged.get(key, key) == key
    }
    table.choices = [
        each._replace(first=merged.get(each.first, each.first), second=merged.get(each.second, each.second))
        for each in table.choices
    ]
    if chosen:
        table.notes.append(
            f"Taken as references: {some_names(' = '.join(each.name for each in found) for found in chosen)}."
        )
    if len(chosen) < len(groups):
        table.notes.append("To count from a reference, call its condition “reference”, or name it with --reference.")
    if ties := sum(each.won == 0.5 for each in table.choices):
        table.notes.append(f"{counted(ties, 'tie counts', 'ties count')} as half a vote for each clip.")
    if selves := sum(each.first == each.second for each in table.choices):
        table.notes.append(
            f"{counted(selves, 'vote sets', 'votes set')} a clip against itself, which only the prior takes in."
        )
    return table
