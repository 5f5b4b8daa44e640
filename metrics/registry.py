"""Every metric that vqweb computes. The workers, the report and the command line all read this table."""

from __future__ import annotations

from collections.abc import Iterable

from metrics.built_in import BUILT_IN, GROUPS
from metrics.metric import Metric as Metric

METRICS = {metric.name: metric for metric in BUILT_IN}


def default_names() -> list[str]:
    return [metric.name for metric in METRICS.values() if metric.default]


def needing_no_source() -> list[Metric]:
    return [metric for metric in METRICS.values() if not metric.needs_source]


def look_up(names: Iterable[str]) -> list[Metric]:
    wanted = dict.fromkeys(name.strip().lower() for name in names)
    if unknown := [name for name in wanted if name not in METRICS]:
        raise ValueError(f"there is no metric “{unknown[0]}”. Choose from {', '.join(METRICS)}")
    return [METRICS[name] for name in wanted]


def grouped() -> dict[str, list[Metric]]:
    """A metric that no group names is among the others."""
    groups = {heading: look_up(names.split()) for heading, names in GROUPS.items()}
    others = [each for each in METRICS.values() if not any(each in group for group in groups.values())]
    return groups | ({"Others": others} if others else {})
