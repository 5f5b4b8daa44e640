"""Other summaries of a clip's frames than their mean, which give a few bad frames more weight."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from metrics.meter import Result
from metrics.registry import Metric

POOLINGS = {"harmonic_mean": "harmonic mean", "p5": "5th percentile", "p1": "1st percentile", "min": "minimum"}


def pooled(metric: Metric, values: list[float | None]) -> dict[str, float | None]:
    """Only where low is bad. The harmonic mean is libvmaf's, of each value plus 1, so that a 0 does not undo it."""
    if not metric.higher_is_better or metric.estimates_psnr or len(values) < 2 or None in values:
        return {}
    frames = np.array(values, float)
    harmonic = float(1 / np.mean(1 / (frames + 1)) - 1) if frames.min() > -1 else None
    p5, p1 = (float(np.percentile(frames, each)) for each in (5, 1))
    return {"harmonic_mean": harmonic, "p5": p5, "p1": p1, "min": float(frames.min())}


def with_poolings(metric: Metric, result: Result) -> Result:
    return replace(result, details={**result.details, **pooled(metric, result.series.get("value", []))})
