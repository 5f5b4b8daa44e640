"""The report's figures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from assessments.analysis.analyse import Analysis, MetricResult
from assessments.analysis.study import Floats, Study
from assessments.interchange.names import natural_key
from assessments.reporting.traces import Figure, error_bars, figure, line, marker, numbers, rate_axis, text, with_unit

_MOST_GROUPS = 30


def _score_title(analysis: Analysis) -> str:
    study = analysis.study
    return f"{study.score_title} ({'lower' if study.scale.lower_is_better else 'higher'} is better)"


def _titled(analysis: Analysis, title: str) -> str:
    """A figure is saved under its title, so that must tell the questions apart."""
    return f"{analysis.study.question}: {title}" if analysis.study.question else title


def usual_colour(study: Study) -> str:
    """By source, unless there are none or too many to tell apart, and the conditions can be."""
    sources, conditions = ({getattr(clip, by) for clip in study.clips} - {""} for by in ("source", "condition"))
    return "condition" if not 0 < len(sources) <= _MOST_GROUPS and 1 < len(conditions) <= _MOST_GROUPS else "source"


def _grouped(clips: Iterable[int], key: Callable[[int], str]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for index in clips:
        groups[key(index)].append(int(index))
    return groups


def _points(
    analysis: Analysis, clips: Iterable[int], x: Floats, y: Floats, by: str, *, bars: bool = True
) -> list[dict[str, Any]]:
    """A trace for each source, condition or codec, in the same colours in every plot. A point leads to its clip."""
    facts, halves = analysis.study.clips, analysis.half_widths
    order = sorted({getattr(facts[index], by) for index in analysis.clips}, key=natural_key)
    is_crowded = len(order) > _MOST_GROUPS
    traces = []
    groups = _grouped(clips, lambda index: "" if is_crowded else getattr(facts[index], by))
    for name in sorted(groups, key=natural_key):
        members, place = groups[name], 0 if is_crowded else order.index(name)
        trace = {
            "x": numbers(x[members]),
            "y": numbers(y[members]),
            "name": text(name or "clips", 32),
            "showlegend": bool(name),
            "mode": "markers",
            "marker": marker(place, 8 if len(analysis.clips) < 300 else 5),
            "text": [text(facts[index].name) for index in members],
            "customdata": [facts[index].url for index in members],
            "hovertemplate": "%{text}<br>%{x:.4~g}, %{y:.3~f}<extra></extra>",
        }
        traces.append(trace | ({"error_y": error_bars(halves[members], place)} if bars else {}))
    return traces


def scatter(analysis: Analysis, result: MetricResult, by: str) -> Figure:
    assert result.own
    fit, metric = result.own.fit, result.metric
    # Closer steps where the clips are, since a steep logistic can turn within a sliver of the range.
    steps = np.linspace(0, 1, 100)
    x = np.union1d(np.interp(steps, (0, 1), fit.x_range), np.quantile(metric.values[result.own.clips], steps))
    curve, half = fit(x), fit.band(x)
    band = {
        "x": numbers([*x, *x[::-1]]),
        "y": numbers([*(curve + half), *(curve - half)[::-1]]),
        "name": "95 % band",
        "mode": "none",
        "fill": "toself",
        "fillcolor": "rgba(31, 41, 51, 0.12)",
        "hoverinfo": "skip",
    }
    points = _points(analysis, result.own.clips, metric.values, analysis.scores.score, by)
    scale, seen = analysis.study.scale, analysis.scores.score[result.own.clips]
    top = seen.max() + scale.span / 10 if analysis.study.method.continuous else scale.high
    ends = [min(scale.low, seen.min()) - scale.span / 16, max(top, seen.max()) + scale.span / 16]
    return figure(
        f"{analysis.study.score_title} against {metric.label}",
        [band, line(x, curve, "fitted curve") | {"hoverinfo": "skip"}, *points],
        with_unit(metric.label, metric.unit),
        _score_title(analysis),
        simulated=analysis.study.simulated,
        y={"range": numbers(ends)},
        height=460,
    )


def residuals(analysis: Analysis, result: MetricResult, by: str) -> Figure:
    assert result.own
    clips, name = result.own.clips, analysis.study.score_title
    predicted = np.full(len(analysis.study.clips), np.nan)
    predicted[clips] = result.own.fit(result.metric.values[clips])
    points = _points(analysis, clips, predicted, analysis.scores.score - predicted, by, bars=False)
    return figure(
        _titled(analysis, f"Residuals of {result.metric.label}"),
        [trace | {"showlegend": False} for trace in points],
        f"Predicted {name}",
        f"{name} − predicted",
        simulated=analysis.study.simulated,
        y={"zeroline": True, "zerolinecolor": "#52606d"},
        height=280,
    )


def ordered_scores(analysis: Analysis, by: str) -> Figure:
    scores = analysis.scores.score
    place, keys, order = np.zeros(len(scores)), [scores[analysis.clips]], "Clips, in order of score"
    if (scaling := analysis.opinions.scaling) and not scaling.comparable[analysis.clips].all():
        keys, order = (
            [*keys, scaling.part_of[analysis.clips].astype(float)],
            "Clips, source by source: they share no scale",
        )
    place[analysis.clips[np.lexsort(keys)]] = np.arange(len(analysis.clips)) + 1
    traces = _points(analysis, analysis.clips, place, scores, by)
    simulated = analysis.study.simulated
    return figure(_titled(analysis, "Score of each clip"), traces, order, _score_title(analysis), simulated=simulated)


def conditions(analysis: Analysis, rows: list[dict[str, Any]]) -> Figure:
    rows = sorted(rows, key=lambda row: row["score"], reverse=analysis.study.scale.lower_is_better)
    names = [text(row["name"], 48) for row in rows]
    trace = {
        "x": numbers(row["score"] for row in rows),
        "y": list(range(len(rows))),
        "text": names,
        "mode": "markers",
        "marker": marker(0, 9),
        "error_x": error_bars((row.get("half_width", row["ci95"]) for row in rows), 0),
        "hovertemplate": "%{text}: %{x:.3~f}<extra></extra>",
    }
    return figure(
        _titled(analysis, "Score of each condition"),
        [trace],
        _score_title(analysis),
        "",
        simulated=analysis.study.simulated,
        y={"tickvals": trace["y"], "ticktext": names, "range": [-0.7, len(rows) - 0.3]},
        height=110 + 28 * len(rows),
    )


def rate_curves(analysis: Analysis, most: int | None = None) -> list[Figure]:
    """For each source that has two or more known bit rates, a line for each codec."""
    facts = analysis.study.clips
    rates = np.array([clip.kbps or clip.bits_per_pixel or np.nan for clip in facts])
    known = sorted((i for i in analysis.clips if rates[i] > 0 and not facts[i].is_reference), key=lambda i: rates[i])
    figures: list[Figure] = []
    by_source = _grouped(known, lambda index: facts[index].source)
    for source, clips in sorted(by_source.items(), key=lambda each: natural_key(each[0])):
        if len(clips) > 1 and source and len(figures) != most:
            traces = [
                trace | {"mode": "lines+markers", "line": {"color": trace["marker"]["color"], "width": 1.5}}
                for trace in _points(analysis, clips, rates, analysis.scores.score, "codec")
            ]
            made = figure(
                f"{source}: {analysis.study.question or 'quality'} against bit rate",
                traces,
                f"Bit rate ({'kbit/s' if facts[clips[0]].kbps else 'bit/pixel'})",
                _score_title(analysis),
                simulated=analysis.study.simulated,
                x=rate_axis(rates[clips]) | {"minorloglabels": "complete"},
                height=330,
            )
            made["layout"]["showlegend"] = True
            figures.append(made)
    return figures


def observers(analysis: Analysis) -> Figure | None:
    known = [each for each in analysis.opinions.observers if each.inconsistency is not None]
    traces = [
        {
            "x": numbers(each.bias for each in group),
            "y": numbers(each.inconsistency for each in group),
            "text": [text(each.name) for each in group],
            "name": name,
            "mode": "markers",
            "marker": marker(style, 9),
            "hovertemplate": "%{text}<extra></extra>",
        }
        for name, rejected, style in (("kept", False, 0), ("left out", True, 4))
        if (group := [each for each in known if each.rejected == rejected])
    ]
    if len(known) < 2:
        return None
    title, simulated = _titled(analysis, "Observers' bias and inconsistency"), analysis.study.simulated
    return figure(title, traces, "Bias", "Inconsistency", simulated=simulated, y={"rangemode": "tozero"}, height=340)


def before_and_after(analysis: Analysis, by: str) -> Figure:
    before, name = analysis.opinions.unscreened.score, analysis.study.score_title
    points = _points(analysis, analysis.clips, before, analysis.scores.score - before, by, bars=False)
    return figure(
        _titled(analysis, "Scores before and after screening and the model"),
        [trace | {"showlegend": False} for trace in points],
        f"{'' if analysis.opinions.scaling else 'Plain '}{name} of all observers",
        "Change",
        simulated=analysis.study.simulated,
        y={"zeroline": True, "zerolinecolor": "#52606d"},
        height=340,
    )
