"""The figures of the report's first screen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from assessments.analysis.analyse import Analysis
from assessments.reporting.traces import COLOURS, Figure, figure, numbers, text

_FAINT = "#7b8794"
_BEST, _ELSEWHERE, _BEHIND, _CHANCE = "may be the best", "may be, elsewhere", "ruled out", "could be chance"
_STYLES = {
    _BEST: (COLOURS[0], "circle"),
    _ELSEWHERE: (COLOURS[0], "circle-open"),
    _BEHIND: (_FAINT, "square-open"),
    _CHANCE: (_FAINT, "x"),
}


@dataclass(frozen=True)
class _Row:
    place: int
    label: str
    group: str
    plcc: float
    low: float
    high: float


def _ranking_rows(analysis: Analysis) -> list[_Row]:
    rows: list[_Row] = []
    for each in analysis.ranked:
        if not each.own or not each.interval:
            continue
        if not each.predicts:
            group = _CHANCE
        elif each.may_be_best_here:
            group = _BEST
        else:
            group = _ELSEWHERE if each.may_be_best else _BEHIND
        rows.append(_Row(len(rows), each.metric.label, group, each.own.plcc.value, *each.interval))
    return rows


def _ranking_trace(group: str, rows: list[_Row]) -> dict[str, Any]:
    colour, symbol = _STYLES[group]
    outline = {"width": 0.0 if symbol == "x" else 1.5, "color": colour}
    bars = {
        "array": numbers(row.high - row.plcc for row in rows),
        "arrayminus": numbers(row.plcc - row.low for row in rows),
    }
    return {
        "x": numbers(row.plcc for row in rows),
        "y": [row.place for row in rows],
        "text": [text(row.label) for row in rows],
        "name": group,
        "mode": "markers",
        "marker": {"color": colour, "symbol": symbol, "size": 9, "line": outline},
        "error_x": bars | {"type": "data", "thickness": 1.5, "width": 0, "color": colour},
        "hovertemplate": "%{text}: %{x:.3f}<extra></extra>",
    }


def ranking_plot(analysis: Analysis) -> Figure | None:
    """Each ranked metric's PLCC and its interval for other sources. Those that may be the best here are filled."""
    rows = _ranking_rows(analysis)
    if not rows:
        return None
    traces = []
    for group in _STYLES:
        if members := [row for row in rows if row.group == group]:
            traces.append(_ranking_trace(group, members))
    lowest, count = min(row.low for row in rows), len(rows)
    names = [text(row.label, 22) for row in rows]
    made = figure(
        f"PLCC{f' for {analysis.study.question}' if analysis.study.question else ''}, with 95 % intervals",
        traces,
        "",
        "",
        simulated=analysis.study.simulated,
        x={"range": numbers([max(0, lowest - 0.03) - 0.01, 1.005]), "side": "top" if count > 20 else "bottom"},
        y={"tickvals": list(range(count)), "ticktext": names, "range": [count - 0.4, -0.6], "ticks": ""},
        height=max(200, 70 + 20 * len(traces) + count * (30 if count < 10 else 20)),
        legend_below=True,
    )
    made["layout"] |= {"showlegend": count > 1, "margin": {"l": 10, "r": 16, "t": 22, "b": 56}}
    if analysis.ceiling:
        dotted = {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"dash": "dot", "width": 1, "color": _FAINT},
        }
        made["layout"]["shapes"] = [dotted | {"x0": analysis.ceiling, "x1": analysis.ceiling}]
    return made


def thumbnail(scatter: Figure) -> Figure:
    """A metric's scatter plot with only its points and its curve, to stand beside the others'."""
    curve, *groups = scatter["data"][1:]
    points = [
        {key: value for key, value in each.items() if key != "error_y"} | {"marker": each["marker"] | {"size": 4}}
        for each in groups
    ]
    layout, small = (
        scatter["layout"],
        {"title": {"text": ""}, "nticks": 5, "tickangle": 0, "ticklen": 2, "tickfont": {"size": 11}},
    )
    changes = {axis: layout[axis] | small for axis in ("xaxis", "yaxis")}
    changes["annotations"] = [
        each | {"yanchor": "top", "font": each["font"] | {"size": 10}} for each in layout["annotations"]
    ]
    changes |= {"height": 160, "showlegend": False, "margin": {"l": 24, "r": 8, "t": 4, "b": 22}}
    return scatter | {"data": [*points, curve | {"line": curve["line"] | {"width": 1.5}}], "layout": layout | changes}
