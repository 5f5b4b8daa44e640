"""The options of `measure` that choose its metrics."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics import registry
from metrics.plugins import PluginError
from vqweb.cli import CommandFailed
from vqweb.commands import common


def add_metric_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--metrics",
        metavar="a,b",
        help=f"from {', '.join(registry.METRICS)}, and those of plug-ins "
        f"(default: {','.join(registry.default_names())}, and those of --plugin)",
    )
    parser.add_argument(
        "--plugin",
        type=Path,
        action="append",
        metavar="FILE",
        help="a Python file with metrics of your own; may be given again",
    )
    # The names cannot be checked as they are parsed, since --plugin may come after them.
    parser.set_defaults(refuse_metrics=lambda cause: parser.error(f"argument --metrics: {cause}"))


def chosen_metrics(arguments: argparse.Namespace) -> list[registry.Metric]:
    by_file = _load_plugins(getattr(arguments, "plugin", None) or [])
    if arguments.metrics is None:
        return registry.look_up([*registry.default_names(), *(name for names in by_file.values() for name in names)])
    if not isinstance(arguments.metrics, str):  # from a program that made its own arguments
        return list(arguments.metrics)
    try:
        chosen = registry.look_up(arguments.metrics.split(","))
    except ValueError as error:
        raise arguments.refuse_metrics(common.printable(str(error))) from None
    for path, names in by_file.items():
        if not any(metric.name in names for metric in chosen):
            common.warn([f"Nothing of {path.name} is measured, since --metrics does not name {' or '.join(names)}."])
    return chosen


def _load_plugins(paths: list[Path]) -> dict[Path, list[str]]:
    try:
        return {path: [metric.name for metric in registry.load_plugin(path)] for path in paths}
    except PluginError as error:
        raise CommandFailed(common.printable(str(error))) from None
