"""`vqweb.analyse`: the command's options as arguments."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from assessments.analysis import analyse as core
from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.codecs.contest import Contest
from assessments.analysis.opinions import check_offered
from assessments.analysis.panels import PanelComparison
from assessments.analysis.study import Study
from assessments.interchange import panels
from assessments.interchange.files import Opened, read_for_codecs, read_study
from assessments.interchange.roles.columns import role_named
from assessments.interchange.stated import method_and_scale
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Scale
from assessments.reporting.findings import contest_against
from vqweb.notebook.inputs import FilePath, Given, metric_tables, opened, opened_metrics
from vqweb.notebook.results import PANELS, Groups, Results, among_groups
from vqweb.notebook.terms import errors_in_python, in_python


def _several(given: Any) -> tuple[Any, ...]:
    """One name or number stands for a list of it."""
    if isinstance(given, str):
        return (given,) if given else ()
    return tuple(given) if isinstance(given, Iterable) else () if given is None else (given,)


def _check_among(value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"“{value}” is not one of: {', '.join(choices)}.")


def _direction(lower_is_better: bool | None, higher_is_better: bool | None) -> bool | None:
    """Whether lower is better, if that was said."""
    if higher_is_better is None:
        return None if lower_is_better is None else bool(lower_is_better)
    if higher_is_better and lower_is_better:
        raise ValueError("Give lower_is_better or higher_is_better, not both.")
    if not higher_is_better and lower_is_better is not None:
        return bool(lower_is_better)
    return not higher_is_better


def _scale(ends: tuple[float, float] | None, is_lower_better: bool | None, usual: Scale) -> Scale:
    given = (usual.low, usual.high) if ends is None else _several(ends)
    if len(given) != 2 or not all(isinstance(end, Real) for end in given) or not -1e9 <= given[0] < given[1] <= 1e9:
        raise ValueError(f"{ends!r} is not a scale such as (1, 5), with the lower end first.")
    low, high = map(float, given)
    return Scale(low, high, usual.lower_is_better if is_lower_better is None else is_lower_better)


def _check_not_overwritten(read: Iterable[object], written: Iterable[FilePath | None]) -> None:
    taken = {Path(each).expanduser().resolve() for each in read if isinstance(each, str | PathLike)}
    for path in (Path(each).expanduser().resolve() for each in written if each):
        if path in taken:
            raise ValueError(f"{path.name}: it is named twice, and would be overwritten.")
        taken.add(path)


def _contest(anchor: str | None, analysis: core.Analysis) -> Contest | None:
    try:
        return contest_against(str(anchor) if anchor else None, analysis)
    except ValueError as error:
        raise ValueError(in_python(str(error))) from None


def _against(analysis: core.Analysis, other: Study, options: core.Options) -> PanelComparison:
    first = panels.panel_of(PANELS[0], analysis.study, analysis.options)
    return panels.against(first, panels.panel_of(PANELS[1], other, options))


def analyse(
    table: Given,
    metrics: Given | None = None,
    *,
    method: str | None = None,
    scale: tuple[float, float] | None = None,
    lower_is_better: bool | None = None,
    higher_is_better: bool | None = None,
    columns: Mapping[str | int, str] | None = None,
    only: str | Sequence[str] = (),
    not_rated: float | Sequence[float] = (),
    interval: str = "",
    screening: str = "none",
    model: str = "mean",
    score_interval: str | float = "t",
    crush: bool = False,
    mapping: str = "logistic4",
    fit_references: bool = False,
    anchor: str | None = None,
    against: Given | Results | None = None,
    groups: Groups | None = None,
    encoding: str = "",
    sheet: str = "",
    reference: str | Sequence[str] = (),
    question: str = "",
    html: FilePath | None = None,
    csv: FilePath | None = None,
) -> Results:
    """Analyses votes or scores against the metrics in the same table, or in `metrics`, or `only` those named.

    A table is a DataFrame, a Series, a dict, a list of rows or a path, and `metrics` may be a list of tables.
    The other arguments are the options of `vqweb analyse`. `columns` gives roles by heading, or by position from 1.
    One of vqweb's own exports brings its method and scale; any other table is ACR unless `method` says otherwise.
    Another panel's table, `against`, is read as the first is. To read it otherwise, give its own Results.

    A table that cannot be read raises TableError. One that can be read in two ways raises its subclass Question,
    each of whose `readings` has the `arguments` that settle it.
    """
    method, score_interval = method.lower() if method else None, str(score_interval)
    _check_among(method or "acr", METHODS)
    _check_among(mapping, FORMS)
    _check_among(interval or "half", ("half", "full"))
    _check_among(score_interval, core.INTERVALS)
    is_lower_better = _direction(lower_is_better, higher_is_better)
    chosen, markers = tuple(map(str, _several(only))), tuple(map(float, _several(not_rated)))
    named = {str(name): str(role) for name, role in (columns or {}).items()}
    options = core.Options(screening, model, mapping, crush, fit_references, metrics=chosen, interval=score_interval)
    tables = metric_tables(metrics)
    _check_not_overwritten([table, against, *tables.values()], [html, csv])
    if against is not None and groups:
        raise ValueError("Give against or groups, not both.")

    def answers_for(votes: Opened) -> Answers:
        test, usual = method_and_scale(votes.test, method)
        check_offered(test, screening, model)
        return Answers(
            test,
            _scale(scale, is_lower_better, usual),
            markers,
            interval,  # type: ignore[arg-type]
            tuple((name, role_named(role)) for name, role in named.items()),
            question,
            is_direction_given=is_lower_better is not None,
            is_method_given=bool(method),
        ).with_references([str(each) for each in _several(reference)])

    def read() -> tuple[str, Study]:
        votes = opened(table, encoding, sheet)
        answers, others = answers_for(votes), opened_metrics(tables, encoding)
        if anchor:
            return votes.name, read_for_codecs(votes, others, answers, str(anchor), chosen)
        return votes.name, read_study(votes, others, answers, chosen)

    def compared(analysis: core.Analysis) -> list[PanelComparison]:
        if against is None:
            return among_groups(analysis, groups) if groups else []
        if isinstance(against, Results):
            return [_against(analysis, against.analysis.study, against.analysis.options)]
        theirs = opened(against, encoding, sheet, PANELS[1])
        return [_against(analysis, read_study(theirs, [], answers_for(theirs)), options)]

    with errors_in_python(columns=named, not_rated=markers):
        name, study = read()
        analysis = core.analyse(study, options)
        results = Results(analysis, _contest(anchor, analysis), name, compared(analysis))
    if html:
        results.to_html(html)
    if csv:
        results.to_csv(csv)
    return results
