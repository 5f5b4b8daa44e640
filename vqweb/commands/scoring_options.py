"""The options of `measure` that say which pictures are compared, and how their values are pooled."""

from __future__ import annotations

import argparse
from typing import Any

from metrics.pooling import POOLINGS
from vqweb.commands import common


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pool", choices=POOLINGS, help="add this summary of the frames beside each mean")
    parser.add_argument("--offset", type=int, metavar="N", help="the clip starts at source frame N (default: detected)")
    reading = parser.add_mutually_exclusive_group()
    reading.add_argument("--as-stored", action="store_true", help="pair by time stamps and tags, with no correction")
    reading.add_argument("--as-found", action="store_true", help="take the other reading that a doubt names")
    parser.add_argument("--common-area", action="store_true", help="score a crop or letterbox on what both show")
    parser.add_argument("--any-framing", action="store_true", help="stretch such a clip over its source instead")
    parser.add_argument("--threads", type=common.positive(int), metavar="N", help="default: all cores")


def scoring_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """For `measure_clips`."""
    names = ("offset", "any_framing", "common_area", "threads", "as_stored", "as_found")
    return {name: getattr(arguments, name) for name in names}
