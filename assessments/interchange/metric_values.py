"""Metric values that were computed elsewhere, by metric and clip."""

from __future__ import annotations

from dataclasses import dataclass, field

from assessments.analysis.how_read import HowRead
from assessments.analysis.study import ClipFacts
from assessments.interchange.table import TableError


@dataclass
class MetricTable:
    """`values[metric][clip]`, where there is one. Those `chosen` by name are metrics whatever they look like."""

    clips: dict[str, ClipFacts] = field(default_factory=dict)
    values: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    chosen: set[str] = field(default_factory=set)
    how_read: list[HowRead] = field(default_factory=list)


def merge(tables: list[MetricTable]) -> MetricTable:
    result = MetricTable()
    for table in tables:
        result.clips |= table.clips
        result.notes += table.notes
        result.chosen |= table.chosen
        result.how_read += table.how_read
        for metric, values in table.values.items():
            known = result.values.setdefault(metric, {})
            if clash := next((clip for clip, value in values.items() if known.get(clip, value) != value), None):
                raise TableError(clash, f"two files give it different values of {metric}.")
            known |= values
    return result
