"""Every metric that vqweb computes. The workers, the report and the command line all read this table."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from metrics.built_in import BUILT_IN, GROUPS
from metrics.metric import Metric as Metric
from metrics.plugins import finding, limits
from metrics.plugins.facts import PluginError
from metrics.plugins.origin import Origin
from metrics.plugins.process import INSIDE
from metrics.plugins.running import AbsentMetric, PluginMetric

METRICS = {metric.name: metric for metric in BUILT_IN}
"""Plug-ins join it when they are loaded."""


def default_names() -> list[str]:
    return [metric.name for metric in METRICS.values() if metric.default]


def needing_no_source() -> list[Metric]:
    """Of our own. A plug-in's is measured only where it is chosen."""
    return [metric for metric in METRICS.values() if not metric.needs_source and not is_plugin(metric)]


def is_plugin(metric: Metric) -> bool:
    return isinstance(metric, PluginMetric | AbsentMetric)


def look_up(names: Iterable[str]) -> list[Metric]:
    """Installed plug-ins are loaded only for a name that is not known without them."""
    wanted = dict.fromkeys(name.strip().lower() for name in names)
    problems = () if wanted.keys() <= METRICS.keys() else load_installed()
    if unknown := [name for name in wanted if name not in METRICS]:
        cause = f"there is no metric “{unknown[0]}”. Choose from {', '.join(METRICS)}"
        raise ValueError(f"{cause}. {' '.join(problems)}" if problems else cause)
    return [METRICS[name] for name in wanted]


def grouped() -> dict[str, list[Metric]]:
    """A metric that no group names is among the others."""
    groups = {heading: look_up(names.split()) for heading, names in GROUPS.items()}
    groups["Plug-ins"] = list(filter(is_plugin, METRICS.values()))
    groups["Others"] = [each for each in METRICS.values() if not any(each in group for group in groups.values())]
    return {heading: metrics for heading, metrics in groups.items() if metrics}


@cache
def load_installed() -> tuple[str, ...]:
    """Adds the metrics of entry points and of VQWEB_PLUGINS, once. Returns a sentence on each that is left out.

    Of two plug-ins with one name neither is taken, or one's values could be stored beside the other's.
    """
    limits.check()
    found, problems = finding.declared_by_all([] if INSIDE in os.environ else finding.installed())
    every = [*METRICS.values(), *found]
    for metric in found:
        if problem := finding.clash(metric, every):
            problems.append(problem)
        else:
            METRICS[metric.name] = metric
    return tuple(problems)


def load_plugin(path: Path | str) -> list[Metric]:
    """Adds the metrics of a Python file, all or none, in place of any that it had before. Raises PluginError."""
    if INSIDE in os.environ:
        raise PluginError('it loads a plug-in as it is imported. Put that under `if __name__ == "__main__":`')
    load_installed()
    origin = Origin.of_file(path)
    found = finding.declared_by(origin)
    earlier = [each.name for each in METRICS.values() if isinstance(each, PluginMetric) and each.origin == origin]
    every = [*(each for each in METRICS.values() if each.name not in earlier), *found]
    for metric in found:
        if problem := finding.clash(metric, every):
            raise PluginError(problem)
    for name in earlier:
        del METRICS[name]
    METRICS.update({metric.name: metric for metric in found})
    return list(found)
