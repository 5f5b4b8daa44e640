"""How many tables in others' shapes are read rightly, asked about, refused or misread."""

from __future__ import annotations

import argparse
import shlex
from collections import Counter
from typing import Any

import numpy as np

from assessments.analysis.codecs.contest import compare
from assessments.analysis.study import Study
from assessments.interchange.files import open_file, read_for_codecs, read_study
from assessments.interchange.table import Question, TableError
from benchmarks.table_shapes import SHAPES, Shape
from vqweb.commands.table_options import add_vote_options, answers

_MOST_QUESTIONS = 3


def _study(shape: Shape, options: str) -> Study:
    parser = argparse.ArgumentParser()
    add_vote_options(parser)
    parser.add_argument("--anchor")
    arguments, file = parser.parse_args(shlex.split(options)), open_file(shape.text.encode(), "table.csv")
    given = answers(arguments, file)
    return read_for_codecs(file, [], given, arguments.anchor) if arguments.anchor else read_study(file, [], given)


def _are_close(found: Any, right: Any) -> bool:
    return len(found) == len(right) and np.allclose(np.sort(found), np.sort(right), atol=2e-3)


def _is_right(shape: Shape, study: Study) -> bool:
    if {each.name for each in study.metrics} != set(shape.metrics):
        return False
    if shape.bd_rates:
        results = compare(study, None, "old", metrics=shape.metrics[:1]).results
        return _are_close([each.bd_rate or 0 for each in results if each.source], shape.bd_rates)
    scores = study.published.score if study.published else study.votes.per_clip(study.votes.value)
    sources = {each.source for each in study.clips} - {""}
    return _are_close(scores, shape.scores) and shape.sources in (None, len(sources))


def _outcome(shape: Shape, options: str, asked: int = 0) -> str:
    """A question counts only if one of its answers leads to the right reading."""
    try:
        return "read" if _is_right(shape, _study(shape, options)) else "misread"
    except Question as question:
        readings = question.readings if asked < _MOST_QUESTIONS else ()
        ends = (_outcome(shape, f"{options} {each.option}", asked + 1) for each in readings)
        return "asked" if any(each in ("read", "asked") for each in ends) else "refused"
    except (TableError, ValueError):
        return "refused"


def run(short: bool = False) -> dict[str, Any]:
    shapes = dict(list(SHAPES.items())[::8]) if short else SHAPES
    outcomes = {name: _outcome(shape, shape.options) for name, shape in shapes.items()}
    counts = Counter(outcomes.values())
    return {each: counts[each] for each in ("read", "asked", "refused", "misread")} | {
        "plain": sum(each.is_plain for each in shapes.values()),
        "asked_needlessly": [name for name, each in outcomes.items() if each == "asked" and shapes[name].is_plain],
        "wrong": [name for name, each in outcomes.items() if each in ("refused", "misread")],
    }
