"""What `vqweb.analyse` returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from assessments.analysis.analyse import Analysis
from assessments.analysis.codecs.contest import Contest
from assessments.analysis.how_read import HowRead
from assessments.analysis.panels import PanelComparison
from assessments.interchange.export import Export
from assessments.interchange.panels import against, between, panel_of
from assessments.reporting import codec_plots, panels
from assessments.reporting.findings import Findings
from assessments.reporting.traces import text
from vqweb.cli import CommandFailed
from vqweb.commands.common import write_page
from vqweb.notebook import display
from vqweb.notebook.inputs import FilePath
from vqweb.notebook.terms import in_python

Groups = Mapping[str, str | Iterable[object]]
PANELS = ("this panel", "the other panel")
_NUMBERS = r"^(plcc_gap|gap_|p_|bd_|overlap)"


@dataclass(frozen=True)
class Results:
    """The tables are those that the report offers as CSV. `analysis` has everything else."""

    analysis: Analysis
    contest: Contest | None = None
    name: str = "Results"
    compared: Sequence[PanelComparison] = ()

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self.analysis, self.contest, self.compared)

    def _in_python(self, said: str) -> str:
        study = self.analysis.study
        of_clips = (name for clip in study.clips for name in (clip.name, clip.source, clip.condition, clip.codec))
        return in_python(said, chain(of_clips, study.observers, (metric.label for metric in study.metrics)))

    @cached_property
    def _made(self) -> dict[str, Export]:
        return {}

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._made:
            self._made[name] = self._findings.table(name)
        table = self._made[name]
        return pd.DataFrame(list(table.rows), columns=list(table.headings))

    def _table(self, name: str) -> pd.DataFrame:
        frame = self._frame(name)
        return frame.set_index(frame.columns[0])

    def _comparisons(self, name: str) -> pd.DataFrame:
        """A figure that no row has is still a column of numbers."""
        frame = self._frame(name)
        return frame.astype(dict.fromkeys(frame.filter(regex=_NUMBERS), float))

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
        return self._table("agreement")

    @property
    def differences(self) -> pd.DataFrame:
        """A row for each two ranked metrics: the gap in PLCC, and whether it is clear."""
        return self._comparisons("differences").astype({"is_clear": bool})

    @property
    def bd_rates(self) -> pd.DataFrame:
        """In per cent: a row for each codec, measure and source. The rows with no `source` are over all sources."""
        if not self.contest:
            raise AttributeError('BD-rates need a codec to set the others against, as in anchor="x264".')
        return self._comparisons("bd_rates")

    @property
    def reading(self) -> pd.DataFrame:
        """A row for each column of the tables that were read, with its role."""
        rows = [row for each in self.analysis.study.how_read for row in _columns_of(each)]
        return pd.DataFrame(rows, columns=["table", "column", "role", "first_row"])

    @property
    def preferences(self) -> pd.DataFrame:
        """Of pair comparisons only: a row for each two clips that share a scale."""
        if "preferences" not in self._findings.makers:
            raise AttributeError("Only pair comparisons have preferences.")
        return self._table("preferences")

    @property
    def pinson(self) -> pd.DataFrame:
        """For each metric that has a fit, the gap that can be trusted."""
        return self._table("pinson") if "pinson" in self._findings.makers else pd.DataFrame()

    @property
    def krasula(self) -> pd.DataFrame:
        """For each metric that has a fit, how well it tells clips apart."""
        return self._table("krasula") if "krasula" in self._findings.makers else pd.DataFrame()

    @property
    def panels(self) -> pd.DataFrame:
        """A row for each two panels that were set against each other."""
        if not self.compared:
            raise AttributeError("Panels are compared with against= or groups=.")
        return _of_panels(self.compared)

    def against(self, other: Results, names: tuple[str, str] = PANELS) -> pd.DataFrame:
        """One row: this panel against another, which rated clips of the same names."""
        if not isinstance(other, Results):
            raise TypeError("Give the other panel as results too: results.against(vqweb.analyse(table)).")
        sides = zip(names, (self.analysis, other.analysis), strict=True)
        first, second = (panel_of(name, each.study, each.options) for name, each in sides)
        return _of_panels([against(first, second)])

    def between(self, groups: Groups) -> pd.DataFrame:
        """A row for each two groups of observers, by names in which * fits any text. One alone faces the rest."""
        return _of_panels(among_groups(self.analysis, groups))

    @property
    def questions(self) -> list[str]:
        """The names of the table's questions, if it names any. These results are of `analysis.study.question`."""
        return list(self.analysis.study.questions)

    @property
    def verdict(self) -> str:
        return self._in_python(" ".join(self._findings.verdict))

    @property
    def notes(self) -> list[str]:
        """The first says how the table was read."""
        return [self._in_python(each) for each in self._findings.all_notes]

    @cached_property
    def plots(self) -> dict[str, Figure]:
        """By name: ranking, scores, conditions, observers and questions, as far as there are any, and each metric.

        With an anchor there are also the curves of each measure and source, as in "psnr: park.y4m".
        """
        names = ("ranking", "scores", "conditions", "observers", "questions")
        found = {name: self._findings.report[f"{name}_plot"] for name in names}
        found = {each["name"]: each["scatter"] for each in self._findings.report["details"]} | {
            name: each for name, each in found.items() if each
        }
        if self.contest:
            found |= codec_plots.by_name(self.contest, self.analysis.study)
        return {
            name: Figure(each["data"], each["layout"]).update_layout(
                title=text(each["title"]), template="plotly_white", margin_t=60
            )
            for name, each in found.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return self._findings.as_json()

    def to_csv(self, path: FilePath, table: str = "") -> None:
        """Writes one table, in which no name can pass for a spreadsheet's formula."""
        Path(path).expanduser().write_bytes(self._findings.as_csv(table))

    def to_html(self, path: FilePath) -> None:
        """Writes the whole report, as one file that works offline."""
        found = self._findings
        try:
            write_page(Path(path).expanduser(), "reports/standalone.html", found.title(self.name), found.page())
        except CommandFailed as error:
            raise OSError(str(error)) from None

    def _paragraphs(self) -> list[str]:
        return [self._in_python(each) for each in self._findings.in_words()]

    def _main_tables(self) -> Iterator[str]:
        if self.compared:
            shown = ["first", "second", "clips", "agree_ranking", "agree_tie", "unconfirmed", "disagree", "plcc"]
            yield display.table("Panels", "panels", self._frame("panels")[shown])
        if self.contest:
            whole = self.bd_rates[self.bd_rates["source"].isna()].sort_values(
                "by", key=lambda by: by != "score", kind="stable"
            )
            shown = ["codec", "by", "bd_rate", "bd_rate_low", "bd_rate_high", "bd_quality"]
            yield display.table(f"BD-rate against {self.contest.anchor}, in per cent", "bd_rates", whole[shown])
        if not self._findings.is_of_metrics:
            return
        if self.analysis.metrics:
            shown = ["metric", "clips", "plcc", "srocc", "rmse", "may_be_best_here", "may_be_best"]
            shown += ["plcc_within_sources", "srocc_within_sources"]
            yield display.table("Metrics", "agreement", self._frame("agreement").filter(shown))
        half = "ci95_t" if self.analysis.options.interval == "t" else "ci95"
        scores = self._frame("scores").filter(["clip", "n", "score", half])
        direction = "lower" if self.analysis.study.scale.lower_is_better else "higher"
        yield display.table(f"{self.analysis.study.score_title} ({direction} is better)", "scores", scores)

    def _repr_html_(self) -> str:
        return display.page(self._paragraphs(), self._main_tables(), self.analysis.study.how_read, self.notes)

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self.notes])


def among_groups(analysis: Analysis, groups: Groups) -> list[PanelComparison]:
    named = {name: [each] if isinstance(each, str) else list(map(str, each)) for name, each in groups.items()}
    return between(analysis.study, named, analysis.options)


def _of_panels(compared: Iterable[PanelComparison]) -> pd.DataFrame:
    return pd.DataFrame(map(panels.as_row, compared)).set_index(["first", "second"])


def _columns_of(read: HowRead) -> Iterator[tuple[str, str, str, str | None]]:
    for each in read.columns:
        yield from ((read.name, title, each.role, cell) for title, cell in zip(each.titles, each.examples, strict=True))
    yield from ((read.name, title, "ignore", None) for title in read.unread)
