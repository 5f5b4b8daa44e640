"""The options of `measure` that choose its metrics."""

from __future__ import annotations

import argparse

from metrics import registry
from vqweb.commands import common


def add_metric_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--metrics",
        type=common.checked(lambda text: registry.look_up(text.split(","))),
        default=",".join(registry.default_names()),
        metavar="a,b",
        help=f"from {', '.join(registry.METRICS)} (default: %(default)s)",
    )


def chosen_metrics(arguments: argparse.Namespace) -> list[registry.Metric]:
    return list(arguments.metrics)
