"""Options of the commands that read votes."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from assessments.interchange.files import Opened, open_file
from assessments.interchange.table import TableError, read_bytes
from assessments.interchange.votes import Answers, Question
from assessments.methods import METHODS, Scale
from vqweb.cli import CommandFailed
from vqweb.commands.common import checked, printable

_HOW_TO_ANSWER = {
    "not_rated": "If so, give it as --not-rated=VALUE; if not, give the right --scale.",
    "interval": "Say which with --interval half or --interval full.",
}


def _parse_scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not -1e9 < low < high < 1e9:
        raise ValueError(f"“{text}” is not a scale such as 1:5, with the lower end first")
    return low, high


def add_vote_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", type=str.lower, choices=METHODS, default="acr", help="default: acr")
    parser.add_argument("--scale", type=checked(_parse_scale), metavar="LOW:HIGH", help="default: the method's")
    parser.add_argument("--lower-is-better", action="store_true", help="a low score means good quality")
    parser.add_argument(
        "--not-rated", type=float, action="append", default=[], metavar="VALUE", help="marks a missing vote, as -1 may"
    )
    parser.add_argument("--interval", choices=("half", "full"), default="", help="what a column of intervals holds")
    parser.add_argument("--encoding", default="", help="of the tables (default: detected)")
    parser.add_argument("--sheet", default="", help="of the xlsx file of votes (default: the largest)")


def answers(arguments: argparse.Namespace) -> Answers:
    method = METHODS[arguments.method]
    low, high = arguments.scale or (method.scale.low, method.scale.high)
    scale = Scale(low, high, arguments.lower_is_better or method.scale.lower_is_better)
    return Answers(method, scale, tuple(arguments.not_rated), arguments.interval)


def open_path(path: Path, encoding: str = "", sheet: str = "") -> Opened:
    return open_file(read_bytes(path), path.name, encoding, sheet)


@contextmanager
def reporting_table_errors() -> Iterator[None]:
    try:
        yield
    except Question as question:
        raise CommandFailed(printable(f"{question} {_HOW_TO_ANSWER[question.about]}")) from None
    except TableError as error:
        raise CommandFailed(printable(str(error))) from None
