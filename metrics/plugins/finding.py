"""Finds plug-ins, and learns what they declare."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from metrics.meter import Unmeasurable
from metrics.metric import Metric
from metrics.plugins import remembering, spares
from metrics.plugins.facts import PluginError
from metrics.plugins.origin import Origin
from metrics.plugins.process import Hung
from metrics.plugins.running import PluginMetric

GROUP, VARIABLE = "vqweb.metrics", "VQWEB_PLUGINS"
# Other columns of the tables in which a metric has one.
_HEADINGS = """
    clip source condition group codec width height frames frame fps bytes kbps bpp bits_per_pixel choices doubtful notes
    lower_is_better higher_is_better metric_versions measured_by observer vote score mos dmos ci95 std n is_reference
""".split()  # noqa: SIM905


def named_files() -> list[Origin]:
    names = (each.strip() for each in os.environ.get(VARIABLE, "").split(os.pathsep))
    return [Origin.of_file(name) for name in names if name]


def installed() -> list[Origin]:
    """Each once, in an order that is the same on every machine."""
    packaged = [
        Origin(_place(each), f"{each.dist.name} {each.dist.version}" if each.dist else each.name)
        for each in entry_points(group=GROUP)
    ]
    return list(dict.fromkeys([*sorted(packaged, key=str), *named_files()]))


def _place(entry: EntryPoint) -> str:
    """Without any "[extras]". One that is malformed fails when it is loaded, and alone."""
    return "".join(entry.value.partition("[")[0].split())


def declared_by(origin: Origin, *, may_recall: bool = False) -> list[PluginMetric]:
    """The process that was asked stays as a spare. Raises PluginError with a whole sentence."""
    try:
        if not origin.package and not Path(origin.place).is_file():
            raise PluginError("it is a folder" if Path(origin.place).is_dir() else "there is no such file")
        entries = _recalled(origin) if may_recall else _asked(origin)
    except (PluginError, Unmeasurable) as error:
        raise PluginError(f"The plug-in {origin} could not be loaded: {str(error).rstrip('.')}.") from None
    return [PluginMetric.of(origin, each) for each in entries]


def _asked(origin: Origin) -> list[dict[str, object]]:
    spares.keep(process := spares.take(origin, of_todays_code=True))
    return process.metrics


def _recalled(origin: Origin) -> list[dict[str, object]]:
    """This leaves no process behind, since most who list plug-ins measure nothing."""
    if known := remembering.recall(origin):
        return known
    try:
        process = spares.take(origin, of_todays_code=True)
    except Hung as error:
        remembering.remember_hang(origin, error)
        raise
    process.close()
    remembering.remember(origin, process.metrics, process.stamps)
    return process.metrics


def declared_by_all(origins: Sequence[Origin]) -> tuple[list[PluginMetric], list[str]]:
    """The metrics of those that load, and a sentence on each of the rest. They are waited for side by side."""
    metrics, problems = [], []
    with ThreadPoolExecutor(4) as pool:
        for asked in [pool.submit(declared_by, origin, may_recall=True) for origin in origins]:
            try:
                metrics += asked.result()
            except PluginError as error:
                problems.append(str(error))
    return metrics, problems


def clash(metric: PluginMetric, others: Iterable[Metric]) -> str:
    """Why it cannot stand beside the others, or "". Labels count too, since they head the columns of exports."""
    refused = f"The metric “{metric.name}” of {metric.origin} is refused"
    words = dict.fromkeys([metric.name, metric.label.casefold()])
    for word in words:
        if word in _HEADINGS:
            return f"{refused}: “{word}” heads another column of vqweb's tables. Rename it."
    for other in others:
        if other is not metric and (shared := [each for each in words if each in (other.name, other.label.casefold())]):
            owner = other.origin if isinstance(other, PluginMetric) else "vqweb"
            return f"{refused}: {owner} also has a metric called “{shared[0]}”. Rename it."
    return ""
