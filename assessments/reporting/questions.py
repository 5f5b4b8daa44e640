"""A test's questions set against each other, by their clips' scores."""

from __future__ import annotations

import math
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from assessments.analysis.analyse import Analysis
from assessments.analysis.opinions import form_opinions, on_one_scale
from assessments.analysis.study import Floats, is_constant
from assessments.reporting.traces import COLOURS, Figure, figure, numbers, text

_FEWEST_CLIPS, _MOST_ACROSS, _MOST_PANELS = 3, 3, 6
_ROW_HEIGHT = 420


def _scores(analysis: Analysis) -> dict[str, Floats]:
    """By question, for the report's clips. Each is screened and modelled on its own answers, as its own report is."""
    study, options = analysis.study, analysis.options
    comparable = on_one_scale(study, analysis.opinions, analysis.clips)
    rated = [index for index in comparable if options.fit_references or not study.clips[index].is_reference]
    own = np.full(len(study.clips), np.nan)
    own[rated] = analysis.scores.score[rated]
    found = {study.question: own}
    for other in study.others:
        opinions = form_opinions(other, options.screening, options.model, options.crush, seek_outliers=False)
        by_name = dict(zip((clip.name for clip in other.clips), opinions.scores.score, strict=True))
        theirs = np.array([by_name.get(clip.name, np.nan) for clip in study.clips], float)
        found[other.question] = np.where(np.isfinite(own), theirs, np.nan)
    return {name: found[name] for name in dict.fromkeys((*study.questions, study.question)) if name in found}


def _agreement(first: Floats, second: Floats) -> dict[str, Any]:
    both = np.isfinite(first) & np.isfinite(second)
    x, y = first[both], second[both]
    if len(x) < _FEWEST_CLIPS or is_constant(x) or is_constant(y):
        return {"clips": len(x), "plcc": None, "srocc": None}
    srocc = scipy.stats.spearmanr(np.round(x, 10), np.round(y, 10)).statistic  # rounding must not break a tie
    return {"clips": len(x), "plcc": float(np.corrcoef(x, y)[0, 1]), "srocc": float(srocc)}


def _rows(scores: dict[str, Floats]) -> list[dict[str, Any]]:
    return [
        {"first": first, "second": second} | _agreement(scores[first], scores[second])
        for first, second in combinations(scores, 2)
    ]


def as_json(analysis: Analysis) -> dict[str, Any]:
    study = analysis.study
    if not study.question:
        return {}
    rows = _rows(_scores(analysis)) if study.others else []
    return {"question": study.question, "questions": list(study.questions), "question_correlations": rows}


def _points(analysis: Analysis, x: Floats, y: Floats) -> dict[str, Any]:
    shown = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    clips, is_crowded = [analysis.study.clips[index] for index in shown], len(shown) > 300
    return {
        "x": numbers(x[shown]),
        "y": numbers(y[shown]),
        "mode": "markers",
        "marker": {"color": COLOURS[0], "size": 4 if is_crowded else 8, "opacity": 0.3 if is_crowded else 0.75},
        "text": [text(clip.name) for clip in clips],
        "customdata": [clip.url for clip in clips],
        "hovertemplate": "%{text}<br>%{x:.3~f}, %{y:.3~f}<extra></extra>",
        "showlegend": False,
    }


def _heading(x: Floats, y: Floats, axes: str) -> dict[str, Any]:
    plcc = _agreement(x, y)["plcc"]
    said = "No correlation can be computed" if plcc is None else f"PLCC {plcc:.3f}".replace("-", "−")
    place = {"xref": f"x{axes} domain", "yref": f"y{axes} domain", "x": 1, "y": 1}
    return place | {"text": said, "showarrow": False, "xanchor": "right", "yanchor": "bottom"}


def _plot(analysis: Analysis, scores: dict[str, Floats]) -> Figure:
    """This report's question, against each other one in a panel of its own. All share one range."""
    study, score = analysis.study, analysis.study.method.score_name
    own, others = scores[study.question], [name for name in scores if name != study.question][:_MOST_PANELS]
    down = math.ceil(len(others) / _MOST_ACROSS)
    across, height = math.ceil(len(others) / down), down * _ROW_HEIGHT
    made = figure(f"{study.question} against the other questions", [], "", "", simulated=study.simulated, height=height)
    seen = np.concatenate(list(scores.values()))
    seen = seen[np.isfinite(seen)]
    if not (study.method.is_paired and len(seen)):
        seen = np.r_[seen, study.scale.low, study.scale.high]
    margin = max(np.ptp(seen), study.scale.grade) / 25
    layout = made["layout"]
    axis = layout["xaxis"] | {"range": numbers([seen.min() - margin, seen.max() + margin]), "constrain": "domain"}
    for place, name in enumerate(others):
        axes = str(place + 1) if place else ""
        made["data"].append(_points(analysis, scores[name], own) | {"xaxis": f"x{axes}", "yaxis": f"y{axes}"})
        layout[f"xaxis{axes}"] = axis | {"title": {"text": f"{text(name, 30)} {score}"}}
        layout[f"yaxis{axes}"] = axis | {"title": {"text": f"{text(study.question, 30)} {score}", "standoff": 4}}
        layout[f"yaxis{axes}"]["scaleanchor"] = f"x{axes}"
        layout["annotations"].append(_heading(scores[name], own, axes))
    layout["grid"] = {"rows": down, "columns": across, "pattern": "independent", "xgap": 0.22, "ygap": 0.28}
    return made


def content(analysis: Analysis) -> dict[str, Any]:
    scores = _scores(analysis) if analysis.study.others else {}
    has_plot = any(np.isfinite(each).any() for name, each in scores.items() if name != analysis.study.question)
    return {
        "question": analysis.study.question,
        "question_pairs": _rows(scores),
        "questions_plot": _plot(analysis, scores) if has_plot else None,
    }
