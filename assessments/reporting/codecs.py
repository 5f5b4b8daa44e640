"""A contest of codecs in words, rows and plots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from assessments.analysis.codecs.contest import NO_SHARED_SCALE, SCORE, Contest, Measure, Result
from assessments.analysis.codecs.contrasts import Contrast, margin
from assessments.analysis.study import Study
from assessments.reporting import codec_plots
from assessments.reporting.grades import grade_words
from metrics.words import counted

_MOST_SOURCES_PLOTTED, _MOST_PLOTS = 40, 400
_KEYS = ("codec", "anchor", "by", "source", "bd_rate", "interval", "bd_quality", "quality_interval", "overlap", "note")


def as_json(contest: Contest, study: Study, contrasts: list[Contrast]) -> dict[str, Any]:
    return {
        "codecs": [{key: getattr(each, key) for key in _KEYS} for each in contest.results],
        "codec_verdict": " ".join(verdict(contest, study)),
        "codec_metrics": [vars(each) for each in contest.fidelities],
        "condition_differences": [vars(each) | {"is_clear": each.is_clear} for each in contrasts],
    }


def _answer(result: Result, measure: Measure) -> str:
    opening = f"At equal {'opinion' if measure.name == SCORE else measure.label}, "
    if result.bd_rate is None:
        return f"{opening}{result.codec} cannot be set against {result.anchor}. {result.note}"
    way = "fewer" if result.bd_rate < 0 else "more"
    amount, (low, high) = f"{abs(result.bd_rate):.0f} % {way} bits", result.interval or (0, 0)
    if low < 0 < high:
        said = (
            f"{result.codec} is not shown to need fewer or more bits than {result.anchor}: {amount}, but anywhere "
            f"from {-low:.0f} % fewer to {high:.0f} % more."
        )
    else:
        spread = " ({:.0f} to {:.0f} %)".format(*sorted((abs(low), abs(high)))) if result.interval else ""
        said = f"{result.codec} needs {amount} than {result.anchor}{spread}."
    return f"{opening}{said} {result.note}".strip()


def _of_metrics(contest: Contest) -> Iterator[str]:
    labels, gaps = {each.name: each.label for each in contest.measures}, defaultdict(list)
    for each in contest.fidelities:
        gaps[each.metric].append(each.gap)
    widest = max(map(len, gaps.values()), default=0)
    if len(means := {name: np.mean(each) for name, each in gaps.items() if len(each) == widest}) > 1:
        name = min(means, key=means.__getitem__)
        yield f"Here {labels[name]} comes nearest to the viewers' BD-rate, {means[name]:.0f} points off on a source."
    anchors = {each.codec: each.anchor for each in contest.results}
    for each in contest.fidelities:
        anchor = anchors[each.codec]
        if each.chooses_wrongly:
            yield f"{labels[each.metric]} chooses the other of {each.codec} and {anchor} than the viewers do."
        elif each.p is not None and each.p <= 0.05:
            winner, loser = (each.codec, anchor) if each.bias < 0 else (anchor, each.codec)
            yield f"{labels[each.metric]} favours {winner} over {loser}, by {abs(each.bias):.0f} points."


def verdict(contest: Contest, study: Study) -> list[str]:
    """By the viewers, or with no votes by the first three metrics."""
    has_votes = bool(contest.measures) and contest.measures[0].name == SCORE
    leading = {each.name: each for each in contest.measures[: 1 if has_votes else 3]}
    answers = [
        _answer(each, leading[each.by]) for each in contest.results if each.source is None and each.by in leading
    ]
    answers += contest.cautions if answers else ()
    if not has_votes:
        return (
            [*answers, "This rests on metrics alone, which can choose another codec than viewers would."]
            if answers
            else ["No clip has a score or a measurement yet."]
        )
    caution = ["The votes are simulated."] if study.simulated else []
    answers += [f"Opinion here is the answer to “{study.question}”."] if study.question else []
    return [*caution, *answers, *_of_metrics(contest)]


def _section(contest: Contest, study: Study, measure: Measure, most_plots: int) -> dict[str, Any]:
    plotted = list(contest.members)[:most_plots]
    return {
        "label": measure.label,
        "rows": [each for each in contest.results if each.by == measure.name and each.source is not None],
        "plots": [codec_plots.of_source(contest, study, measure, source) for source in plotted],
        "is_cut": len(plotted) < len(contest.members),
    }


def content(contest: Contest, study: Study, by: str = "", *, by_all: bool = False) -> dict[str, Any]:
    """The sources' rows and plots are `by` one measure, or have a section for each."""
    labels = {each.name: each.label for each in contest.measures}
    chosen = [each for each in contest.measures if each.name == by] or contest.measures[:1]
    shown = contest.measures if by_all else chosen
    most_plots = min(_MOST_SOURCES_PLOTTED, max(1, _MOST_PLOTS // max(1, len(shown))))
    sections = [_section(contest, study, each, most_plots) for each in shown]
    fidelities = {(each.metric, each.codec): each for each in contest.fidelities}
    whole = [each for each in contest.results if each.source is None]
    return {
        "verdict": verdict(contest, study),
        "notes": contest.notes,
        "anchor": contest.anchor,
        "labels": labels,
        "by": chosen[0] if chosen else None,
        "has_scores": SCORE in labels,
        "sources": counted(len(contest.members), "source"),
        "whole": [(labels[each.by], each, fidelities.get((each.by, each.codec))) for each in whole],
        "has_fidelities": bool(fidelities),
        "sections": sections,
        "by_source": [row for each in sections for row in each["rows"]],
        "plots": [plot for each in sections for plot in each["plots"]],
    }


def of_conditions(contrasts: list[Contrast], study: Study) -> dict[str, Any]:
    pairs = sorted((each for each in contrasts if each.second is not None), key=lambda each: -abs(each.difference))
    losses = [each for each in contrasts if each.second is None]
    found = {"pairs": pairs, "clear": sum(each.is_clear for each in pairs), "losses": losses, "margin": margin(study)}
    found |= {"lower_is_better": study.scale.lower_is_better, "unit": study.method.unit}
    found["quarter"] = grade_words(study).quarter
    found |= {"score_name": study.score_title, "note": NO_SHARED_SCALE if study.choices else ""}
    return {"contrasts": found if contrasts else None}
