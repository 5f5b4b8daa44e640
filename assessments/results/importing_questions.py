"""Which of an experiment's questions a table's answers belong to."""

from __future__ import annotations

from assessments.analysis.study import some_names
from assessments.interchange.building.further import further_answers
from assessments.interchange.table import TableError
from assessments.interchange.votes import VoteTable
from assessments.methods import QUALITY
from assessments.models import Experiment
from assessments.models.experiments import MOST_QUESTIONS

_NAME_LENGTH = 200


def _adopt(experiment: Experiment, names: list[str]) -> None:
    if len(names) > MOST_QUESTIONS:
        cause = f"the table has {len(names)} questions, past the limit of {MOST_QUESTIONS}. Import one at a time."
        raise TableError(experiment.name, cause)
    if max(map(len, names)) > _NAME_LENGTH:
        raise TableError(experiment.name, f"a question's name is longer than the limit of {_NAME_LENGTH} characters.")
    keys = [QUALITY.key, *(f"q{place}" for place in range(2, len(names) + 1))]
    experiment.own_questions = [{"key": key, "name": name} for key, name in zip(keys, names, strict=True)]


def settle_questions(experiment: Experiment, table: VoteTable, notes: list[str], *, is_in_use: bool) -> VoteTable:
    """The table, led by the experiment's first question. One that has no questions yet takes the table's, unsaved."""
    tables = {each.question.casefold(): each for each in (table, *table.others)}
    if table.question and not is_in_use and not experiment.own_questions:
        _adopt(experiment, table.questions if table.others else [table.question])
    ours = [each.name for each in experiment.criteria]
    if len(tables) == 1 and (not table.question or experiment.criteria == (QUALITY,)):
        if len(ours) > 1 or table.question.casefold() not in ("", ours[0].casefold()):
            named = f"The answers to “{table.question}”" if table.question else "The table names no question. Its votes"
            notes.append(f"{named} were taken as answers to “{ours[0]}”.")
        return table
    if ours[0].casefold() not in tables or not tables.keys() <= {name.casefold() for name in ours}:
        theirs = some_names((each.question for each in tables.values()), MOST_QUESTIONS)
        raise TableError(
            experiment.name,
            f"its questions are {some_names(ours, MOST_QUESTIONS)}, and the table's are {theirs}. A table must answer "
            "the first, and none that the experiment lacks. Nothing was imported.",
        )
    return tables.pop(ours[0].casefold()).with_others(list(tables.values()))


def further_by_key(experiment: Experiment, table: VoteTable) -> list[dict[str, float]]:
    """`Vote.further` for each of the table's votes or choices."""
    keys = {each.name.casefold(): each.key for each in experiment.criteria}
    answers = further_answers(table, experiment.method)
    return [{keys[name.casefold()]: value for name, value in each.items()} for each in answers]
