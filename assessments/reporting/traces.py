"""Plotly figures as plain data, in one house style. Every label passes through `text`."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import Any

from assessments.analysis.study import finite

Figure = dict[str, Any]
# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes vary too, for print in grey.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#6b6b6b")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "star")
INK = "#1f2933"
_BELOW = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 1, "xanchor": "right"}


def text(label: str, longest: int = 200) -> str:
    """Plotly reads tags and entities in labels, and "%{" in some."""
    shown = label if len(label) <= longest else f"{label[: longest // 2]}…{label[-(longest // 2) :]}"
    return html.escape(shown, quote=False).replace("%{", "&#37;{")


def numbers(values: Iterable[Any]) -> list[float | None]:
    return [None if value is None or finite(value) is None else float(f"{value:.7g}") for value in values]


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def marker(index: int, size: int = 8) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": size}


def error_bars(halves: Iterable[Any], index: int) -> dict[str, Any]:
    return {"type": "data", "array": numbers(halves), "thickness": 1, "width": 0, "color": marker(index)["color"]}


def line(x: Iterable[Any], y: Iterable[Any], name: str, colour: str = INK, dash: str = "solid") -> dict[str, Any]:
    style = {"color": colour, "width": 2, "dash": dash}
    return {"x": numbers(x), "y": numbers(y), "name": text(name), "mode": "lines", "line": style}


def figure(
    title: str,
    traces: list[dict[str, Any]],
    x_title: str,
    y_title: str,
    *,
    simulated: bool = False,
    x: dict[str, Any] | None = None,
    y: dict[str, Any] | None = None,
    height: int = 420,
    legend_below: bool = False,
) -> Figure:
    """`title` names the figure for screen readers and downloads. Simulated data is marked inside the picture."""
    axis = {"gridcolor": "#e6e9ed", "linecolor": "#9aa5b1", "zeroline": False, "automargin": True, "ticks": "outside"}
    axis["exponentformat"] = "none"  # a superscript needs an inline style, which the pages' policy forbids
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom"}
    stamp = corner | {"text": "Simulated votes", "showarrow": False, "font": {"color": "#9a3b00", "weight": 700}}
    layout = {
        "height": height,
        "margin": {"l": 60, "r": 16, "t": 26, "b": 50},
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "xaxis": axis | {"title": {"text": text(x_title, 70)}} | (x or {}),
        "yaxis": axis | {"title": {"text": text(y_title, 70)}} | (y or {}),
        "hovermode": "closest",
        "legend": {"font": {"size": 12}} | (_BELOW if legend_below else {}),
        "annotations": [stamp] if simulated else [],
    }
    return {"title": title + (" (simulated)" if simulated else ""), "data": traces, "layout": layout}
