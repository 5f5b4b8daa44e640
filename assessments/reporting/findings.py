"""All that was asked of one table, for the command and the notebook to show in their own ways."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from assessments.analysis.analyse import Analysis
from assessments.analysis.codecs.contest import Contest, Result, compare
from assessments.analysis.codecs.contrasts import Contrast, contrasts
from assessments.analysis.panels import PanelComparison
from assessments.interchange.export import Cell, Export, to_csv
from assessments.reporting import codecs, gains, gaps, panels
from assessments.reporting.page import report_content
from assessments.reporting.results import export_makers, labelled, results_as_json
from assessments.reporting.verdict import verdict
from metrics.version import MADE_BY

_DIFFERENCES = ("better", "worse", "clips", "plcc_gap", "gap_low", "gap_high", "p_paired", "is_clear")
_DIFFERENCES_P1401 = ("p_plcc", "p_rmse")
_CURVES = ("codec", "anchor", "by", "source")
_BD_RATES = ("bd_rate", "bd_rate_low", "bd_rate_high", "bd_quality", "bd_quality_low", "bd_quality_high")


def contest_against(anchor: str | None, analysis: Analysis) -> Contest | None:
    """Raises ValueError, with a message that is fit to show."""
    return compare(analysis.study, analysis.opinions, anchor, metrics=analysis.options.metrics) if anchor else None


def _ends(interval: tuple[float, float] | None) -> tuple[float | None, float | None]:
    return interval or (None, None)


@dataclass(frozen=True, eq=False)
class Findings:
    """There is a `contest` where codecs were set against an anchor. Panels may have been `compared`."""

    analysis: Analysis
    contest: Contest | None = None
    compared: Sequence[PanelComparison] = ()

    @cached_property
    def _contrasts(self) -> list[Contrast]:
        return contrasts(self.analysis.study, self.analysis.opinions, self.analysis.clips)

    @property
    def verdict(self) -> list[str]:
        """Short paragraphs: of the panels and the codecs if those were asked about, and else of the metrics."""
        of_panels = [" ".join(panels.verdict(each)) for each in self.compared]
        of_codecs = codecs.verdict(self.contest, self.analysis.study) if self.contest else []
        return [*of_panels, *of_codecs] or verdict(self.analysis)

    @property
    def is_of_metrics(self) -> bool:
        return not self.contest and not self.compared

    def in_words(self) -> list[str]:
        """The verdict, and what is shown beside it."""
        if not self.is_of_metrics:
            return self.verdict
        caution = "These votes are simulated." if self.analysis.study.simulated else ""
        first, *rest = self.verdict
        said = [first, caution, *rest, *gaps.sentences(self.analysis), gains.in_words(self.analysis)]
        return list(filter(None, said))

    @property
    def notes(self) -> list[str]:
        return [*self.analysis.notes, *(self.contest.notes if self.contest else ())]

    @property
    def all_notes(self) -> list[str]:
        """Also those of the other panel's table, and those that the JSON keeps in a comparison's own row."""
        others = [
            each.second.panel for each in self.compared if each.second.panel.study.notes != self.analysis.study.notes
        ]
        of_others = [f"{panel.name}: {note}" for panel in others for note in panel.study.notes]
        of_panels = dict.fromkeys(note for each in self.compared for note in panels.notes(each))
        of_codecs = [f"{each.codec} by {each.by}: {each.note}" for each in self.over_all_sources if each.note]
        return [*self.notes, *of_others, *of_panels, *of_codecs]

    @property
    def over_all_sources(self) -> list[Result]:
        """Every codec by the first measure comes first, so that cutting the list short loses no codec."""
        if not self.contest:
            return []
        place = {each.name: at for at, each in enumerate(self.contest.measures)}
        return sorted((each for each in self.contest.results if each.source is None), key=lambda each: place[each.by])

    @cached_property
    def report(self) -> dict[str, Any]:
        return report_content(self.analysis)

    def page(self) -> dict[str, Any]:
        """For the template of a report that stands alone. With no votes or scores, it is of the codecs only."""
        study = self.analysis.study
        if self.contest and not study.observers and study.published is None:
            return {"codecs": codecs.content(self.contest, study, by_all=True), "table_notes": self.analysis.notes}
        page: dict[str, Any] = {"report": self.report, "panels": [panels.content(each) for each in self.compared]}
        if self.contest:
            page |= {"codecs": codecs.content(self.contest, study)} | codecs.of_conditions(self._contrasts, study)
        return page

    def title(self, name: str) -> str:
        question = self.analysis.study.question
        return f"{name}, {question}" if question else name

    def as_json(self) -> dict[str, Any]:
        found = results_as_json(self.analysis)
        if self.contest:
            found |= codecs.as_json(self.contest, self.analysis.study, self._contrasts)
        if self.compared:
            found["panels"] = [panels.as_row(each) for each in self.compared]
        return found | {"notes": self.notes, "made_by": MADE_BY}

    @property
    def makers(self) -> dict[str, Callable[[], Export]]:
        """Of the report's downloads, and of the tables that only its pages show."""
        named = export_makers(self.analysis).items()
        makers = {"agreement" if name == "correlation" else name: make for name, make in named}
        makers["differences"] = self._differences
        if self.contest:
            makers["bd_rates"] = self._bd_rates
        if self.compared:
            makers["panels"] = self._panels
        return makers

    def table(self, name: str = "") -> Export:
        """With no name, that of the panels or the BD-rates if there is one, and else the scores."""
        name = name or next(each for each in ("panels", "bd_rates", "scores") if each in self.makers)
        if name not in self.makers:
            raise ValueError(f"These results have no table “{name}”, only: {', '.join(self.makers)}.")
        table = self.makers[name]()
        return table if name == "panels" else labelled(table, self.analysis.study)  # which speaks for both studies

    def as_csv(self, name: str = "") -> bytes:
        return to_csv(self.table(name).with_column("made_by", MADE_BY))

    def _differences(self) -> Export:
        label = {each.metric.name: each.metric.label for each in self.analysis.metrics}
        rows: list[Sequence[Cell]] = []
        for each in self.analysis.differences:
            pair, gap = (label[each.better], label[each.worse], each.clips), (each.plcc_gap, *_ends(each.bootstrap))
            rows.append([*pair, *gap, each.p_paired, each.is_clear, each.p_plcc, each.p_rmse])
        return Export("Differences", (*_DIFFERENCES, *_DIFFERENCES_P1401), rows)

    def _bd_rates(self) -> Export:
        assert self.contest
        rows: list[Sequence[Cell]] = []
        for each in self.contest.results:
            rate, quality = (each.bd_rate, *_ends(each.interval)), (each.bd_quality, *_ends(each.quality_interval))
            rows.append([each.codec, each.anchor, each.by, each.source, *rate, *quality, each.overlap, each.note])
        return Export("BD-rates", (*_CURVES, *_BD_RATES, "overlap", "note"), rows)

    def _panels(self) -> Export:
        rows = [panels.as_row(each) | {"notes": " ".join(panels.notes(each))} for each in self.compared]
        return Export("Panels", list(rows[0]), [list(row.values()) for row in rows])
