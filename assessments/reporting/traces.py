"""Plotly figures as plain data, in one house style. Every label passes through `text`."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Any

from assessments.analysis.study import finite

Figure = dict[str, Any]
# Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes vary too, for print in grey.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#6b6b6b")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "star")
INK = "#1f2933"
_FEWEST_TICKS = 3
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


def _round_numbers(low: float, high: float, digits: Iterable[float]) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    return sorted(digit * 10.0**power for digit in digits for power in powers if low <= digit * 10.0**power <= high)


def _even_ticks(low: float, high: float) -> list[float]:
    """At the widest round step that gives enough of them."""
    for step in reversed(_round_numbers((high - low) / 10, high - low, (1, 2, 2.5, 5))):
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        if len(multiples) >= _FEWEST_TICKS:
            return [step * each for each in multiples]
    return [low, high]


def rate_axis(rates: Iterable[float]) -> dict[str, Any]:
    """Logarithmic, with ticks at 1, 2 and 5, or at even steps where too few of those lie among the rates."""
    known = sorted(set(rates))
    if len(known) < 2 or len(_round_numbers(known[0], known[-1], (1, 2, 5))) >= _FEWEST_TICKS:
        return {"type": "log", "dtick": "D2"}
    return {"type": "log", "tickvals": numbers(_even_ticks(known[0], known[-1])), "tickformat": ",~g"}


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
