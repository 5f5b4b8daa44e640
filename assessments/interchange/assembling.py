"""From files and what their owner says of them to a Study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from assessments.analysis.study import Study, some_names
from assessments.interchange import headings, layouts
from assessments.interchange.columns import Role
from assessments.interchange.files import Opened, make_study
from assessments.interchange.metric_values import merge
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers, VoteTable

_OPINIONS = (Role.VOTE, Role.VOTES, Role.SCORE, Role.COUNTS)


def _known_to(file: Opened, said: Sequence[tuple[str, Role]]) -> list[tuple[str, Role]]:
    unknown = layouts.given_roles(file.sheet, said)[1] if file.sheet else [name for name, _ in said]
    return [each for each in said if each[0] not in unknown]


def read_study(votes: Opened, others: Sequence[Opened], answers: Answers, chosen: Sequence[str] = ()) -> Study:
    """A heading's role holds in every file that has it, and a position's in the first. The `chosen` are metrics."""
    as_metrics = [(name, Role.METRIC) for name in chosen]
    by_heading = [each for each in answers.columns if not each[0].replace("-", "").isdigit()]
    elsewhere = [_known_to(file, [*by_heading, *as_metrics]) for file in others]
    own = _known_to(votes, answers.columns)
    said = [each for each in answers.columns if each in own or not any(each in known for known in elsewhere)]
    table = votes.votes(replace(answers, columns=(*said, *([] if others else _known_to(votes, as_metrics)))))
    tables = [
        file.metrics(columns=[*said, *known] if file.sheet and file.sheet == votes.sheet else known)
        for file, known in zip(others, elsewhere, strict=True)
    ]
    study = make_study(table, answers, merge(tables) if others else None)
    names = [metric.name for metric in study.metrics]
    if unknown := [name for name in chosen if name not in names]:
        cause = f"there is no metric “{unknown[0]}”" + (f", only: {some_names(names, 20)}." if names else ".")
        raise TableError((others or [votes])[0].name, cause)
    return study


def read_unrated(first: Opened, others: Sequence[Opened], answers: Answers) -> Study | None:
    """A study with no votes, if the first file plainly holds metric values and nothing that could be an opinion."""
    sheet = first.sheet
    titles = (sheet and sheet.headings) or []
    if (
        answers.method.is_paired
        or not any(headings.direction(each) is not None for each in titles)
        or any(role in _OPINIONS for _, role in answers.columns)
    ):
        return None
    opinion_words = headings.VOTE | headings.PERSON
    if any(
        headings.summary(each) == "score" or (headings.says(each, opinion_words) and not headings.is_metric(each))
        for each in titles
    ):
        return None
    if headings.are_people([each for each in titles if headings.stem(each) and not headings.is_metric(each)]):
        return None
    metrics = merge([file.metrics(columns=_known_to(file, answers.columns)) for file in (first, *others)])
    return make_study(VoteTable("metric values alone", dict(metrics.clips)), answers, metrics)
