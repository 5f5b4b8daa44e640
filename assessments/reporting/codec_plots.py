"""One source's curves of quality against bit rate, as the BD-rates take them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from assessments.analysis.codecs import bjontegaard as bd
from assessments.analysis.codecs.contest import SCORE, Contest, Measure, Result, rates_of
from assessments.analysis.study import MetricValues, Study
from assessments.reporting.traces import Figure, figure, line, marker, numbers, rate_axis, text, with_unit
from metrics.pooling import POOLINGS
from metrics.registry import METRICS

_THIN, _THICK = 1, 4
Span = tuple[float, float]


def _metric_title(metric: MetricValues) -> str:
    """Only vqweb's own tables state a version. Another's column may mean something else by the same name."""
    name, _, pooling = metric.name.partition(".")
    ours = METRICS.get(name) if metric.version.startswith("version ") else None
    if ours and not pooling:
        return with_unit(ours.label, ours.unit)
    if ours and pooling in POOLINGS:
        return with_unit(f"{ours.label}, {POOLINGS[pooling]}", ours.unit)
    return with_unit(metric.label, metric.unit)


def _quality_title(study: Study, measure: Measure) -> str:
    if measure.name == SCORE:
        return study.score_title if study.question else measure.label
    return _metric_title(next(each for each in study.metrics if each.name == measure.name))


def _curves(rows: list[Result]) -> dict[str, bd.Curve]:
    found = {}
    for row in rows:
        if row.curves:
            found[row.anchor], found[row.codec] = row.curves
    return found


def _integrated(rows: list[Result], codec: str) -> list[Span]:
    """An anchor has a span of quality for each codec that is set against it."""
    return [
        bd.shared(row.curves[0].quality, row.curves[1].quality)[:2]
        for row in rows
        if row.curves and row.bd_rate is not None and codec in (row.codec, row.anchor)
    ]


def _stroke(curve: bd.Curve, sign: int, span: Span, codec: str, style: dict[str, Any]) -> dict[str, Any]:
    quality = np.linspace(*span, 40)
    rates = 10 ** PchipInterpolator(curve.quality, curve.rate)(quality)
    return line(rates, sign * quality, codec) | {"line": style, "showlegend": False, "hoverinfo": "skip"}


def of_source(contest: Contest, study: Study, measure: Measure, source: str) -> Figure:
    rows = [each for each in contest.results if (each.by, each.source) == (measure.name, source)]
    rates, curves = rates_of(study), _curves(rows)
    traces: list[dict[str, Any]] = []
    for index, (codec, clips) in enumerate(contest.members[source].items()):
        traces.append(
            {
                "x": numbers(rates[clips]),
                "y": numbers(measure.sign * measure.values[clips]),
                "mode": "markers",
                "marker": marker(index),
                "text": [text(study.clips[i].name) for i in clips],
                "customdata": [study.clips[i].url for i in clips],
                "name": text(codec, 30),
                "hovertemplate": "%{text}<br>%{x:.4~g}, %{y:.4~g}<extra></extra>",
            }
        )
        if curve := curves.get(codec):
            thin, thick = ({"color": marker(index)["color"], "width": width} for width in (_THIN, _THICK))
            traces.append(_stroke(curve, measure.sign, (curve.quality[0], curve.quality[-1]), codec, thin))
            traces += [_stroke(curve, measure.sign, span, codec, thick) for span in _integrated(rows, codec)]
    drawn = [i for clips in contest.members[source].values() for i in clips if np.isfinite(measure.values[i])]
    unit = "kbit/s" if any(clip.kbps for clip in study.clips) else "bit/pixel"
    return figure(
        source,
        traces,
        f"Bit rate ({unit})",
        _quality_title(study, measure),
        simulated=study.simulated and measure.name == SCORE,
        x=rate_axis(rates[drawn]) | {"tickformat": ",~g"},
        height=340,
        legend_below=True,
    )


def by_name(contest: Contest, study: Study) -> dict[str, Figure]:
    """Of every measure and source, named as in "psnr: park.y4m"."""
    return {
        f"{measure.name}: {source}": of_source(contest, study, measure, source)
        for measure in contest.measures
        for source in contest.members
    }
