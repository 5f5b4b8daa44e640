"""The figures of the report's first screen."""

from __future__ import annotations

from assessments.analysis.analyse import Analysis
from assessments.reporting.traces import COLOURS, Figure, figure, numbers, text
from assessments.reporting.verdict import rivals_of_first

_FAINT = "#7b8794"


def ranking_plot(analysis: Analysis) -> Figure | None:
    """Each ranked metric's PLCC and its interval. Those that may be the best are filled."""
    if not (
        ranked := [
            (each, each.own.plcc.value, *each.interval) for each in analysis.ranked if each.own and each.interval
        ]
    ):
        return None
    behind = rivals_of_first(analysis)[1]
    groups = {
        "may be the best": lambda each: each.predicts and each not in behind,
        "behind the first": lambda each: each.predicts and each in behind,
        "could be chance": lambda each: not each.predicts,
    }
    styles = ((COLOURS[0], "circle"), (COLOURS[0], "circle-open"), (_FAINT, "x"))
    traces = []
    for (name, belongs), (colour, symbol) in zip(groups.items(), styles, strict=True):
        if rows := [(place, *row) for place, row in enumerate(ranked) if belongs(row[0])]:
            bars = {
                "array": numbers(high - r for _, _, r, _, high in rows),
                "arrayminus": numbers(r - low for _, _, r, low, _ in rows),
            }
            traces.append(
                {
                    "x": numbers(row[2] for row in rows),
                    "y": [row[0] for row in rows],
                    "text": [text(row[1].metric.label) for row in rows],
                    "name": name,
                    "mode": "markers",
                    "marker": {
                        "color": colour,
                        "symbol": symbol,
                        "size": 9,
                        "line": {"width": 0.0 if symbol == "x" else 1.5, "color": colour},
                    },
                    "error_x": bars | {"type": "data", "thickness": 1.5, "width": 0, "color": colour},
                    "hovertemplate": "%{text}: %{x:.3f}<extra></extra>",
                }
            )
    lowest, count = min(row[2] for row in ranked), len(ranked)
    names = [text(row[0].metric.label, 22) for row in ranked]
    made = figure(
        "PLCC, with 95 % intervals",
        traces,
        "",
        "",
        simulated=analysis.study.simulated,
        x={"range": numbers([max(0, lowest - 0.03) - 0.01, 1.005]), "side": "top" if count > 20 else "bottom"},
        y={"tickvals": list(range(count)), "ticktext": names, "range": [count - 0.4, -0.6], "ticks": ""},
        height=max(200, 90 + count * (30 if count < 10 else 20)),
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
