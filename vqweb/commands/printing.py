"""An analysis on a terminal: the verdict first, and then tables that are cut short where they are long."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.codecs.contest import Result
from assessments.analysis.how_read import HowRead
from assessments.analysis.panels import PanelComparison
from assessments.analysis.study import finite
from assessments.reporting import panels
from assessments.reporting.findings import Findings
from assessments.reporting.grades import grade_words
from assessments.reporting.results import clip_row, metric_row
from vqweb.commands.common import figure, print_table, printable, warn

T = TypeVar("T")
_LONGEST_WHOLE, _SHOWN = 30, 10


@dataclass(frozen=True)
class _Tables:
    all_rows: bool

    def shown(self, items: Sequence[T]) -> Sequence[T]:
        return items if self.all_rows or len(items) <= _LONGEST_WHOLE else items[:_SHOWN]

    def say_if_cut(self, items: Sequence[T], name: str) -> None:
        if hidden := len(items) - len(self.shown(items)):
            print(f"… and {hidden:,} more. Add --all-rows to see them, or --csv FILE --table {name} to save them.")

    def print(self, name: str, headings: list[str], items: Sequence[T], cells: Callable[[T], list[str]]) -> None:
        print_table(headings, map(cells, self.shown(items)))
        self.say_if_cut(items, name)


def _say(*paragraphs: str) -> None:
    """Lines are broken between words only for a terminal, so that a file or a pipe gets each paragraph whole."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 0
    for each in map(printable, paragraphs):
        print(textwrap.fill(each, width, break_long_words=False, break_on_hyphens=False) if width else each)


def print_findings(findings: Findings, *, all_rows: bool = False) -> None:
    analysis, tables = findings.analysis, _Tables(all_rows)
    _say(*findings.in_words())
    if findings.compared:
        _print_panels(findings.compared, tables)
    if findings.contest:
        _print_codecs(findings.over_all_sources, tables)
    if findings.is_of_metrics:
        _print_metrics(analysis, tables)
        _print_scores(analysis, tables)
        _print_rejected(analysis, tables)
    for each in analysis.study.how_read:
        _print_reading(each)
    sys.stdout.flush()
    shown = tuple(f"{each.name} was read as " for each in analysis.study.how_read)
    warn(note for note in findings.all_notes if not note.startswith(shown))


def _print_panels(compared: Sequence[PanelComparison], tables: _Tables) -> None:
    def cells(each: PanelComparison) -> list[str]:
        row = panels.as_row(each)
        shares = (figure(100 * row[key], 2) for key in ("agree_ranking", "agree_tie", "unconfirmed", "disagree"))
        return [f"{row['first']}, {row['second']}", str(row["clips"]), *shares, figure(row["plcc"])]

    headings = ["panels", "clips", "same ranking %", "both tie %", "unconfirmed %", "disagree %", "PLCC"]
    print()
    tables.print("panels", headings, compared, cells)


def _print_codecs(whole: list[Result], tables: _Tables) -> None:
    def cells(each: Result) -> list[str]:
        interval = "{:.1f} to {:.1f}".format(*each.interval) if each.interval else "–"
        return [each.codec, each.by, figure(each.bd_rate, 1), interval, figure(each.bd_quality)]

    print()
    tables.print("bd_rates", ["codec", "by", "BD-rate %", "95 % interval", "BD-quality"], whole, cells)


def _print_metrics(analysis: Analysis, tables: _Tables) -> None:
    def within(result: MetricResult) -> list[str]:
        row = metric_row(result)["within_sources"]
        return [result.metric.name, str(row["sources"]), figure(row["srocc"], 4), figure(row["plcc"], 4)]

    def across(result: MetricResult) -> list[str]:
        row, keys = metric_row(result), ("plcc", "srocc", "krocc", "rmse", "within_half_grade")
        return [row["name"], figure(row["n"], 0), *(figure(row[key], 4) for key in keys)]

    of_pairs = [each for each in analysis.metrics if each.within]
    if analysis.ranked or (analysis.metrics and not of_pairs):
        half = f"within {grade_words(analysis.study).short_half}"
        print()
        tables.print("agreement", ["metric", "clips", "PLCC", "SROCC", "KROCC", "RMSE", half], analysis.metrics, across)
    if of_pairs:
        print()
        tables.print("agreement", ["metric", "sources", "SROCC within", "PLCC within"], of_pairs, within)


def _print_scores(analysis: Analysis, tables: _Tables) -> None:
    study = analysis.study

    def cells(clip: int) -> list[str]:
        row = clip_row(analysis, clip)
        return [row["name"], figure(row["n"], 0), figure(row["score"]), figure(finite(analysis.half_widths[clip]))]

    direction = "lower" if study.scale.lower_is_better else "higher"
    print()
    _say(f"{study.score_title}: {study.method.formula}; {direction} is better.")
    tables.print("scores", ["clip", "n", study.method.score_name, "±95 %"], range(len(study.clips)), cells)


def _print_rejected(analysis: Analysis, tables: _Tables) -> None:
    if rejected := [each for each in analysis.opinions.observers if each.rejected]:
        print()
        _say(*(f"Rejected {each.name}: {each.reason}" for each in tables.shown(rejected)))
        tables.say_if_cut(rejected, "observers")


def _print_reading(read: HowRead) -> None:
    print()
    _say(f"How {read.name} was read ({read.layout}):")
    print_table(read.HEADINGS, read.rows, text_columns=len(read.HEADINGS))
    if read.unread:
        _say(f"Not read: {', '.join(read.unread)}.")
    if read.first_clip:
        _say(f"The first clip is {read.first_clip}")
