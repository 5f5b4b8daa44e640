"""Metric values that were computed elsewhere, by metric and clip."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from assessments.analysis.how_read import HowRead
from assessments.analysis.study import ClipFacts
from assessments.interchange.table import TableError


@dataclass
class MetricTable:
    """`values[metric][clip]`, where there is one. Those `chosen` by name are metrics whatever they look like.

    `directions` says whether higher is better, and like `versions` has only what the table itself states.
    So has `sampling`: the choices of which frames were scored and at what size, or "" for none.
    """

    clips: dict[str, ClipFacts] = field(default_factory=dict)
    values: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    chosen: set[str] = field(default_factory=set)
    how_read: list[HowRead] = field(default_factory=list)
    directions: dict[str, bool] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    sampling: dict[str, str] = field(default_factory=dict)


def unlike_sampling(first: str, second: str) -> str:
    one, other = (f"with {each}" if each else "whole" for each in (first, second))
    return f"scored {one} and clips scored {other}, whose values cannot be compared. Measure them all alike."


def _filled_in(clip: ClipFacts, earlier: ClipFacts | None) -> ClipFacts:
    return replace(earlier, **{key: value for key, value in vars(clip).items() if value}) if earlier else clip


def merge(tables: list[MetricTable]) -> MetricTable:
    result = MetricTable()
    for table in tables:
        result.clips |= {name: _filled_in(clip, result.clips.get(name)) for name, clip in table.clips.items()}
        result.directions |= table.directions
        for metric, version in table.versions.items():
            if (other := result.versions.setdefault(metric, version)) != version:
                raise TableError(metric, f"two files hold versions {other} and {version}, which cannot be compared.")
        for metric, sampling in table.sampling.items():
            if (other := result.sampling.setdefault(metric, sampling)) != sampling:
                raise TableError(metric, f"two files hold clips {unlike_sampling(other, sampling)}")
        result.notes += table.notes
        result.chosen |= table.chosen
        result.how_read += table.how_read
        for metric, values in table.values.items():
            known = result.values.setdefault(metric, {})
            if clash := next((clip for clip, value in values.items() if known.get(clip, value) != value), None):
                raise TableError(clash, f"two files give it different values of {metric}.")
            known |= values
    return result
