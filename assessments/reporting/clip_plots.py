"""Plots of measurements, which need no votes: frame by frame, estimates against the truth, and SI against TI."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from assessments.reporting.traces import COLOURS, INK, Figure, figure, line, marker, numbers, text, with_unit
from metrics.estimates import AT_LEAST, Estimate, estimates_in
from metrics.media.pairing import Alignment
from metrics.meter import Series
from metrics.registry import Metric

_WORST, _MOST_POINTS = 3, 3000
_HEIGHT = 280


def _thinned(values: Sequence[float | None]) -> list[int]:
    """Frames to draw. Of a long clip, the least and greatest of each stretch, so that no dip is lost."""
    if len(values) <= _MOST_POINTS:
        return list(range(len(values)))
    known = np.array(values, float)
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    low, high = np.nan_to_num(known, nan=np.inf), np.nan_to_num(known, nan=-np.inf)
    return sorted({int(each[pick]) for each in stretches for pick in (low[each].argmin(), high[each].argmax())})


def over_time(
    values: Sequence[float | None], name: str, colour: str, step: float = 1, start: float = 1
) -> dict[str, Any]:
    frames = _thinned(values)
    trace = line((start + step * each for each in frames), (values[each] for each in frames), name, colour)
    return trace | ({"mode": "lines+markers", "marker": {"size": 4}} if len(values) < 60 or None in values else {})


def bound_marks(x: Sequence[float], estimates: Sequence[Estimate], colour: str) -> list[dict[str, Any]]:
    """Open triangles, which point to where the true value lies."""
    places = [index for index, each in enumerate(estimates) if each.bound]
    places = places[:: len(places) // _MOST_POINTS + 1]
    symbols = [f"triangle-{'up' if estimates[i].bound == AT_LEAST else 'down'}-open" for i in places]
    trace = {"x": numbers(x[i] for i in places), "y": numbers(estimates[i].decibels for i in places)}
    trace |= {"name": "only a bound", "mode": "markers", "marker": {"color": colour, "symbol": symbols, "size": 8}}  # type: ignore[dict-item]
    return [trace] if places else []


def _worst(values: Sequence[float | None], higher_is_better: bool) -> dict[str, Any]:
    known = sorted(
        ((value, frame) for frame, value in enumerate(values, 1) if value is not None), reverse=not higher_is_better
    )
    worst = known[:_WORST] if known and known[0][0] != known[-1][0] else []
    style = {"color": COLOURS[4], "size": 11, "symbol": "circle-open", "line": {"width": 2}}
    trace = {"x": [frame for _, frame in worst], "y": numbers(value for value, _ in worst)}
    return trace | {"name": "worst frames", "mode": "markers", "marker": style}


def frame_plots(measured: Sequence[tuple[Metric, Series]]) -> list[Figure]:
    plots = []
    true = next((series.get("value") for metric, series in measured if metric.name == "psnr"), None)

    def add(title: str, traces: list[dict[str, Any]], y_title: str, **y: Any) -> None:
        plots.append(figure(title, traces, "Frame", y_title, y=y, height=_HEIGHT, legend_below=True))

    for metric, series in measured:
        if len(values := series.get("value", [])) < 2:
            continue
        trace = over_time(values, metric.label, COLOURS[0])
        if metric.estimates_psnr:
            truth = [over_time(true, "true PSNR", INK)] if true else []
            bounds = bound_marks(range(1, len(values) + 1), estimates_in(series), COLOURS[0])
            add(f"{metric.label} beside the true PSNR", [*truth, trace, *bounds], "PSNR (dB)")
        elif metric.higher_is_better is None:
            add(metric.label, [trace], with_unit(metric.label, metric.unit))
        else:
            add(metric.label, [trace, _worst(values, metric.higher_is_better)], with_unit(metric.label, metric.unit))
        if "mos" in series:
            mos = over_time(series["mos"], "MOS estimate", COLOURS[2])
            add(f"MOS estimated from {metric.label}", [mos, _worst(series["mos"], True)], "MOS", range=[1, 5])
    return plots


def map_plot(alignment: Alignment) -> list[Figure]:
    """Nothing for a clip that keeps in step from the first frame to the last."""
    partners, start = alignment.partners, max(alignment.offset, 0) + 1
    if not alignment.offset and np.array_equal(partners, np.arange(len(partners))):
        return []
    traces = [over_time((partners + 1).tolist(), "on screen", COLOURS[0], start=start)]
    for name, events, style in (("gap", alignment.losses, 4), ("freeze", alignment.freezes, 1)):
        frames = [frame + 1 for frame, _ in events[:_MOST_POINTS] if 0 <= frame + 1 - start < len(partners)]
        points = {"x": frames, "y": [int(partners[frame - start]) + 1 for frame in frames]}
        if frames:
            traces.append(points | {"name": name, "mode": "markers", "marker": marker(style, 10)})
    return [
        figure(
            "The clip's frame for each of its source's",
            traces,
            "Source frame",
            "Clip frame",
            height=_HEIGHT,
            legend_below=True,
        )
    ]


@dataclass(frozen=True)
class Estimated:
    """One clip's estimate, and the PSNR that it estimates."""

    name: str
    url: str
    true: float
    estimate: Estimate
    fdr: float | None


def _clip_points(rows: Sequence[Estimated], y: Sequence[float | None], name: str, style: int) -> dict[str, Any]:
    return {
        "x": numbers(row.true for row in rows),
        "y": numbers(y),
        "name": text(name),
        "mode": "markers",
        "marker": marker(style),
        "text": [text(row.name) for row in rows],
        "customdata": [row.url for row in rows],
        "hovertemplate": "%{text}<br>%{x:.2f}, %{y:.4~g}<extra></extra>",
    }


def estimate_summary(by_metric: Mapping[str, Sequence[Estimated]]) -> dict[str, Any] | None:
    """For each estimator, by its label: its errors, and FDR and estimate against true PSNR."""
    if not by_metric:
        return None
    truths = [row.true for rows in by_metric.values() for row in rows]
    ends = min(truths), max(truths)
    table, estimates, rates = [], [line(ends, ends, "exact", dash="dot")], []
    for style, (label, rows) in enumerate(by_metric.items()):
        errors = np.array([row.estimate.decibels - row.true for row in rows if not row.estimate.bound])
        figures = {"bias": float(errors.mean()), "rms": float(np.sqrt(np.mean(errors**2)))} if errors.size else {}
        table.append({"label": label, "clips": errors.size, "bounds": len(rows) - errors.size} | figures)
        estimates.append(_clip_points(rows, [row.estimate.value for row in rows], label, style))
        estimates += bound_marks([row.true for row in rows], [row.estimate for row in rows], marker(style)["color"])
        if any(row.fdr for row in rows):
            rates.append(_clip_points(rows, [row.fdr for row in rows], label, style) | {"showlegend": True})
    plots = [figure("Estimate against true PSNR", estimates, "True PSNR (dB)", "Estimated PSNR (dB)")]
    plots += [figure("False detection rate against true PSNR", rates, "True PSNR (dB)", "FDR")] if rates else []
    return {"rows": table, "plots": plots}


def activity_plot(sources: Sequence[tuple[str, float, float]]) -> Figure:
    """From each source's name, SI and TI."""
    names, spatial, temporal = zip(*sources, strict=True)
    trace = {
        "x": numbers(spatial),
        "y": numbers(temporal),
        "text": [text(name, 30) for name in names],
        "mode": "markers+text" if len(names) <= 25 else "markers",
        "textposition": "top center",
        "cliponaxis": False,
        "marker": marker(0, 10),
        "hovertemplate": "%{text}<br>SI %{x:.1f}, TI %{y:.1f}<extra></extra>",
    }
    x, y = ({"range": [0, 1.2 * max(values) + 1]} for values in (spatial, temporal))
    return figure(
        "SI and TI of the sources (P.910, classic form)",
        [trace],
        "Spatial information",
        "Temporal information",
        x=x,
        y=y,
    )


def monitor_plot(
    frames: Sequence[Estimate], fps: float | None, threshold: float, low: Sequence[tuple[int, int]]
) -> Figure:
    """`low` holds the first and last frame of each alarm."""
    step = 1 / fps if fps else 1
    times = [step * index for index in range(len(frames))]
    traces = [
        over_time([each.value for each in frames], "estimated PSNR", COLOURS[0], step, 0),
        *bound_marks(times, frames, COLOURS[0]),
        line((0, step * len(frames)), (threshold, threshold), "threshold", COLOURS[4], "dash"),
    ]
    made = figure("Estimated PSNR over time", traces, "Time (s)" if fps else "Frame", "PSNR (dB)", legend_below=True)
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": COLOURS[4],
        "opacity": 0.12,
        "line": {"width": 0},
    }
    made["layout"]["shapes"] = [band | {"x0": step * (a - 0.5), "x1": step * (b + 0.5)} for a, b in low[:200]]
    return made
