"""Scores that a saved mapping predicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assessments.analysis.agreement.mappings import Fit
from assessments.interchange.names import natural_key
from assessments.material.intake import Refused
from assessments.models import Experiment, SavedMapping
from assessments.results.loading import IMPORTED, load_metrics


@dataclass(frozen=True)
class Prediction:
    """`ci95` is the half-width for one new clip. `is_outside` the range of values that the mapping was fitted on."""

    name: str
    value: float
    score: float
    ci95: float
    is_outside: bool


def predict(mapping: SavedMapping, values: Sequence[tuple[str, float]]) -> list[Prediction]:
    fit, x = Fit.from_json(mapping.fit), np.array([value for _, value in values], float)
    low, high = fit.x_range
    return [
        Prediction(name, value, float(score), float(half), not low <= value <= high)
        for (name, value), score, half in zip(values, fit(x), fit.band(x, new_clip=True), strict=True)
    ]


def measured_values(mapping: SavedMapping, experiment: Experiment) -> list[tuple[str, float]]:
    clips = sorted(
        experiment.clips.filter(is_reference=False).values_list("pk", "name"), key=lambda c: natural_key(c[1])
    )
    metrics = load_metrics(experiment, {pk: index for index, (pk, _) in enumerate(clips)}, [])
    metric = next((each for each in metrics if each.name == mapping.metric), None)
    if not metric:
        way_out = "Import them there." if mapping.metric.startswith(IMPORTED) else "Choose that metric in its settings."
        raise Refused(f"“{experiment.name}” has no values of {mapping.metric_label}. {way_out}")
    if metric.version != mapping.metric_version:
        raise Refused(
            f"The mapping was fitted on {mapping.metric_label} ({mapping.metric_version}), but “{experiment.name}” "
            f"has other values ({metric.version})."
        )
    return [(name, float(value)) for (_, name), value in zip(clips, metric.values, strict=True) if np.isfinite(value)]
