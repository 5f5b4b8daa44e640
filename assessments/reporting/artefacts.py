"""What is wrong with a clip, and with each condition."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from assessments.reporting.traces import COLOURS, figure, numbers, text
from metrics.artefacts import VISIBLE, sentence, strengths
from metrics.registry import METRICS

Scores = Mapping[str, float | None]
_MOST_PLOTTED = 40


def of_clip(details: Mapping[str, Mapping[str, float | None]]) -> dict[str, Any] | None:
    """From each metric's details with its `score`. The strongest artefact comes first."""
    scores = {name: each["score"] for name, each in details.items()}
    rows = [
        {"metric": METRICS[name], "strength": strength, **details[name]} for name, strength in strengths(scores).items()
    ]
    return {"sentence": sentence(scores), "rows": rows} if rows else None


def profiles(by_condition: Mapping[str, Sequence[Scores]]) -> dict[str, Any] | None:
    """From the scores of each condition's clips."""
    names = [name for name in VISIBLE if any(name in each for clips in by_condition.values() for each in clips)]
    rows: list[dict[str, Any]] = []
    for condition, clips in by_condition.items():
        values = {name: [value for each in clips if (value := each.get(name)) is not None] for name in names}
        means = {name: float(np.mean(each)) if each else None for name, each in values.items()}
        rows.append({"name": condition, "clips": len(clips), "means": means, "sentence": sentence(means)})
    if not names:
        return None
    plotted = rows[:_MOST_PLOTTED]
    traces = [
        {
            "type": "bar",
            "name": METRICS[name].label,
            "x": list(range(len(plotted))),
            "y": numbers(strengths(row["means"]).get(name) for row in plotted),
            "marker": {"color": COLOURS[list(VISIBLE).index(name)]},
        }
        for name in names
    ]
    ticks = {"tickvals": list(range(len(plotted))), "ticktext": [text(row["name"], 30) for row in plotted]}
    plot = figure("Each condition's artefacts", traces, "", "Strength (1 begins to show)", x=ticks)
    return {"metrics": [METRICS[name] for name in names], "rows": rows, "plot": plot}
