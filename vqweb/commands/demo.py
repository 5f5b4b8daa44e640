"""Make the demo experiment: sources coded at several qualities and measured, and a copy with a simulated panel."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.media.read import probe
from vqweb.commands import common, site_options
from vqweb.commands.media_options import add_raw_options, media_file, reporting_media_errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="your own videos or stills (default: six rendered scenes)",
    )
    site_options.add_options(parser)
    add_raw_options(parser)


def run(arguments: argparse.Namespace) -> None:
    files = [media_file(path, arguments) for path in arguments.source]
    with reporting_media_errors():
        sources = [(file, probe(file)) for file in files]
    common.start_django()
    from assessments.operations import demo

    with reporting_media_errors():
        experiment = demo.create(site_options.owner(arguments), sources)
    site_options.finish(experiment, arguments)
