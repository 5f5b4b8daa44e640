"""The short way in for notebooks: a DataFrame or a path in, DataFrames and Plotly figures out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from assessments.analysis import analyse as core
from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.opinions import check_offered
from assessments.interchange.cells.frames import frame_table
from assessments.interchange.files import Opened, open_file, read_study
from assessments.interchange.panels import against, between, panel_of
from assessments.interchange.roles.columns import role_named
from assessments.interchange.roles.cutting import cut
from assessments.interchange.stated import method_and_scale
from assessments.interchange.table import read_bytes
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Scale
from assessments.reporting import gaps, panels
from assessments.reporting.page import report_content
from assessments.reporting.results import exports
from assessments.reporting.traces import text

_Given = pd.DataFrame | str | PathLike[str]


@dataclass(frozen=True)
class Results:
    """The tables are those that the report offers as CSV. `analysis` has everything else."""

    analysis: core.Analysis

    @cached_property
    def _report(self) -> dict[str, Any]:
        return report_content(self.analysis)

    def _table(self, name: str) -> pd.DataFrame:
        table = exports(self.analysis)[name]
        return pd.DataFrame(table.rows, columns=list(table.headings)).set_index(table.headings[0])

    @property
    def scores(self) -> pd.DataFrame:
        return self._table("scores")

    @property
    def conditions(self) -> pd.DataFrame:
        return self._table("conditions")

    @property
    def observers(self) -> pd.DataFrame:
        return self._table("observers")

    @property
    def agreement(self) -> pd.DataFrame:
        return self._table("correlation")

    @property
    def preferences(self) -> pd.DataFrame:
        """Of pair comparisons only: a row for each two clips that share a scale."""
        if "preferences" not in self._report["exports"]:
            raise AttributeError("Only pair comparisons have preferences.")
        return self._table("preferences")

    @property
    def pinson(self) -> pd.DataFrame:
        """For each metric that has a fit, the gap that can be trusted."""
        return self._table("pinson") if gaps.exports(self.analysis) else pd.DataFrame()

    @property
    def krasula(self) -> pd.DataFrame:
        """For each metric that has a fit, how well it tells clips apart."""
        return self._table("krasula") if gaps.exports(self.analysis) else pd.DataFrame()

    def against(self, other: Results, names: tuple[str, str] = ("this panel", "the other panel")) -> pd.DataFrame:
        """One row: this panel against another, which rated clips of the same names."""
        if not isinstance(other, Results):
            raise TypeError("Give the other panel as results too: results.against(vqweb.analyse(table)).")
        sides = zip(names, (self.analysis, other.analysis), strict=True)
        first, second = (panel_of(name, each.study, each.options) for name, each in sides)
        return pd.DataFrame([panels.as_row(against(first, second))]).set_index(["first", "second"])

    def between(self, groups: Mapping[str, str | Iterable[object]]) -> pd.DataFrame:
        """A row for each two groups of observers, by names in which * fits any text. One alone faces the rest."""
        named = {name: [each] if isinstance(each, str) else list(map(str, each)) for name, each in groups.items()}
        found = between(self.analysis.study, named, self.analysis.options)
        return pd.DataFrame(map(panels.as_row, found)).set_index(["first", "second"])

    @property
    def questions(self) -> list[str]:
        """The names of the table's questions, if it names any. These results are of `analysis.study.question`."""
        return list(self.analysis.study.questions)

    @property
    def verdict(self) -> str:
        return " ".join(self._report["verdict"])

    @property
    def notes(self) -> list[str]:
        """The first says how the table was read."""
        return list(self.analysis.notes)

    @cached_property
    def plots(self) -> dict[str, Figure]:
        """By name: ranking, scores, conditions, observers and questions, as far as there are any, and each metric."""
        names = ("ranking", "scores", "conditions", "observers", "questions")
        found = {name: self._report[f"{name}_plot"] for name in names}
        found = {each["name"]: each["scatter"] for each in self._report["details"]} | {
            name: each for name, each in found.items() if each
        }
        return {
            name: Figure(each["data"], each["layout"]).update_layout(
                title=text(each["title"]), template="plotly_white", margin_t=60
            )
            for name, each in found.items()
        }

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self.notes])


def _open(given: _Given, encoding: str, sheet: str = "") -> Opened:
    if isinstance(given, pd.DataFrame):
        return Opened("the DataFrame", cut(frame_table(given, "the DataFrame")))
    return open_file(read_bytes(Path(given)), Path(given).name, encoding, sheet)


def analyse(
    table: _Given,
    metrics: _Given | None = None,
    *,
    method: str | None = None,
    scale: tuple[float, float] | None = None,
    lower_is_better: bool | None = None,
    columns: Mapping[str | int, str] | None = None,
    only: Sequence[str] = (),
    not_rated: Sequence[float] = (),
    interval: str = "",
    screening: str = "none",
    model: str = "mean",
    mapping: str = "logistic4",
    encoding: str = "",
    sheet: str = "",
    reference: str | Sequence[str] = (),
    question: str = "",
) -> Results:
    """Analyses votes or scores against the metrics in the same table, or in `metrics`, or `only` those named.

    The arguments are those of `vqweb analyse`. `columns` gives roles by heading, or by position from 1. A table that
    can be read in two ways raises a Question, which says how to settle it. One of vqweb's own exports brings its
    method and scale; any other table is ACR unless `method` says otherwise.
    """
    for value, choices in (
        (method or "acr", METHODS),
        (mapping, FORMS),
        (interval or "half", ("half", "full")),
    ):
        if value not in choices:
            raise ValueError(f"“{value}” is not one of: {', '.join(choices)}.")
    votes = _open(table, encoding, sheet)
    chosen, usual = method_and_scale(votes.test, method)
    check_offered(chosen, screening, model)
    answers = Answers(
        chosen,
        Scale(
            *(scale or (usual.low, usual.high)), usual.lower_is_better if lower_is_better is None else lower_is_better
        ),
        tuple(not_rated),
        interval,  # type: ignore[arg-type]
        tuple((str(name), role_named(role)) for name, role in (columns or {}).items()),
        question,
        is_direction_given=lower_is_better is not None,
    ).with_references([reference] if isinstance(reference, str) else reference)
    others = [] if metrics is None else [_open(metrics, encoding)]
    study = read_study(votes, others, answers, only)
    return Results(core.analyse(study, core.Options(screening, model, mapping, metrics=tuple(only))))
