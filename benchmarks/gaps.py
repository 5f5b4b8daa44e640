"""The time and memory of Krasula's analysis, Pinson's interval and two panels, on simulated votes."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.analysis.analyse import analyse
from assessments.analysis.gaps.judging import gaps_of
from assessments.analysis.gaps.krasula import label_pairs
from assessments.analysis.panels import compare_panels
from assessments.analysis.study import MetricValues
from assessments.reporting.page import report_content
from benchmarks.calibration_of_panels import simulated_panel

_METRICS, _VOTES = 12, 24


def _cost(name: str, clips: int, work: Callable[[], object]) -> dict[str, Any]:
    """Tracing slows the work, so it is done twice."""
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"work": name, "clips": clips, "processor_seconds": seconds, "peak_mb": round(peak / 1e6)}


def _at_size(clips: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(clips)
    quality, same = rng.uniform(1.3, 4.7, clips), {index: index for index in range(clips)}
    lab, other = simulated_panel(rng, quality, _VOTES), simulated_panel(rng, quality, _VOTES)
    crowd = simulated_panel(rng, quality, _VOTES, crowd=2000)
    values = (quality + rng.normal(0, 0.3 + index / 10, clips) for index in range(_METRICS))
    metrics = tuple(MetricValues(f"m{index}", f"m{index}", each) for index, each in enumerate(values))
    start = time.process_time()
    analysis = analyse(replace(lab.study, metrics=metrics))
    report_content(analysis)
    return [
        {"work": "the whole report", "clips": clips, "processor_seconds": time.process_time() - start},
        _cost("of which Pinson and Krasula", clips, lambda: gaps_of(replace(analysis))),
        _cost("a lab against a lab", clips, lambda: compare_panels(lab, other, same)),
        _cost("a lab against a crowd of 2,000", clips, lambda: compare_panels(lab, crowd, same)),
    ]


def _sampling_error(clips: int) -> dict[str, float]:
    """How far Krasula's figures on the sample of pairs are from those on all, at worst over three metrics."""
    rng = np.random.default_rng(0)
    quality = rng.uniform(1.3, 4.7, clips)
    score, error = quality + rng.normal(0, 0.15, clips), rng.uniform(0.1, 0.2, clips)
    sample, whole = label_pairs(score, error), label_pairs(score, error, clips**2)
    metrics = [quality + rng.normal(0, spread, clips) for spread in (0.3, 0.7, 1.5)]
    found = [(vars(sample.judge(each)), vars(whole.judge(each))) for each in metrics]
    keys = ("auc_different_similar", "auc_better_worse", "correct", "threshold")
    return {key: max(abs(ours[key] / true[key] - 1) for ours, true in found) for key in keys}


def run(short: bool) -> dict[str, Any]:
    costs = [row for clips in ((200,) if short else (200, 10_000)) for row in _at_size(clips)]
    return {"costs": costs, "relative_error_of_sampling": [_sampling_error(2100 if short else 5000)]}
