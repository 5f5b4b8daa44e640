"""Joins a table's answers to several questions into one answer for each showing, as an experiment stores them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from assessments.interchange.table import TableError
from assessments.interchange.votes import VoteTable
from assessments.methods import Method
from metrics.words import counted

_ONE_AT_A_TIME = "Import one question at a time, each into an experiment of its own."


class _Showing(NamedTuple):
    """`time` counts the repeats. A pair's `clips` are in the order of their names."""

    observer: str
    clips: tuple[str, ...]
    flawed: bool
    time: int = 0


class _Answer(NamedTuple):
    """A pair `is_turned` if its row names the clips in the other order."""

    value: float
    is_turned: bool = False


def _answers(table: VoteTable) -> dict[_Showing, _Answer]:
    given = [(_Showing(each.observer, (each.clip,), each.flawed), _Answer(each.value)) for each in table.votes]
    for each in table.choices:
        clips = tuple(sorted((each.first, each.second)))
        given.append((_Showing(each.observer, clips, each.flawed), _Answer(each.won, each.first > each.second)))
    found, times = {}, Counter[_Showing]()
    for showing, answer in given:
        times[showing] += 1
        found[showing._replace(time=times[showing])] = answer
    return found


def further_answers(table: VoteTable, method: Method) -> list[dict[str, float]]:
    """For each of the table's votes or choices, the answers to its other questions by their names."""
    if table.others and (table.scores or method.continuous):
        kind = "published scores" if table.scores else method.label
        raise TableError("The table", f"an experiment with {kind} has one question. {_ONE_AT_A_TIME}")
    first = _answers(table)
    found: dict[_Showing, dict[str, float]] = {showing: {} for showing in first}
    for other in table.others:
        answers = _answers(other)
        if alone := [showing for showing in answers if showing not in found]:
            raise TableError(
                "The table",
                f"{counted(len(alone), 'answer')} to “{other.question}” came with none to “{table.question}”, such as "
                f"{alone[0].observer}'s on {alone[0].clips[0]}. {_ONE_AT_A_TIME}",
            )
        for showing, (value, is_turned) in answers.items():
            found[showing][other.question] = value if is_turned == first[showing].is_turned else 1 - value
    return list(found.values())
