"""A live chain's plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime

from assessments.reporting.traces import COLOURS, INK, Figure, figure, line


def plot(
    readings: Mapping[str, Sequence[tuple[datetime, float]]], threshold: float, now: datetime, seconds: int
) -> Figure:
    """A line breaks where readings are missing."""
    unit, name = (1, "Seconds") if seconds <= 600 else (60, "Minutes") if seconds <= 3600 else (3600, "Hours")
    longest_gap = max(3, seconds / 200)
    traces = [line((-seconds / unit, 0), (threshold, threshold), "threshold", COLOURS[4], "dash")]
    for index, (label, rows) in enumerate(readings.items()):
        points: list[tuple[float, float | None]] = []
        for at, psnr in rows:
            ago = (at - now).total_seconds() / unit
            if points and (ago - points[-1][0]) * unit > longest_gap:
                points.append((ago, None))
            points.append((ago, psnr))
        colour = INK if index == len(readings) - 1 > 1 else COLOURS[index % 4]
        traces.append(
            line((x for x, _ in points), (y for _, y in points), label, colour, "dot" if colour == INK else "solid")
        )
    x = {"range": [-seconds / unit, 0]}
    return figure(
        "Estimated PSNR of each link",
        traces,
        f"{name} before now",
        "PSNR (dB)",
        x=x,
        y={"range": [10, 62]},
        legend_below=True,
    )
