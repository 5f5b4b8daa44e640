"""Options of the commands that read votes."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from assessments.interchange.files import Opened, open_file
from assessments.interchange.roles.columns import Role, role_named
from assessments.interchange.stated import method_and_scale
from assessments.interchange.table import Question, TableError, read_bytes
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Scale
from vqweb.cli import CommandFailed
from vqweb.commands.common import checked, printable, reporting

_HOW_TO_ANSWER = {
    "interval": "Say which with --interval half or --interval full.",
    "scale": "If it is another, say so:",
    "question": "Say which with --question NAME, or:",
}


def _parse_scale(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not -1e9 < low < high < 1e9:
        raise ValueError(f"“{text}” is not a scale such as 1:5, with the lower end first")
    return low, high


def _parse_column(text: str) -> tuple[str, Role]:
    name, _, role = text.rpartition("=")
    if not name.strip():
        raise ValueError(f"“{text}” is not a heading and a role, such as mos_quality=score")
    return name.strip(), role_named(role)


def add_vote_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", type=str.lower, choices=METHODS, help="default: as an export states, or else acr")
    parser.add_argument(
        "--scale",
        type=checked(_parse_scale),
        metavar="LOW:HIGH",
        help="default: as an export states, or else the method's",
    )
    parser.add_argument("--question", default="", metavar="NAME", help="of several in the table, the one to read")
    direction = parser.add_mutually_exclusive_group()
    direction.add_argument("--lower-is-better", action="store_true", help="a low score means good quality")
    direction.add_argument("--higher-is-better", action="store_true", help="for a DMOS that rises with quality")
    parser.add_argument(
        "--column",
        type=checked(_parse_column),
        action="append",
        default=[],
        metavar="HEADING=ROLE",
        help=(
            "how to read a column, by its heading, its position or a range such as 2-6; may be repeated. Roles: "
            f"{', '.join(Role)}"
        ),
    )
    parser.add_argument(
        "--not-rated", type=float, action="append", default=[], metavar="VALUE", help="marks a missing vote, as -1 may"
    )
    parser.add_argument("--interval", choices=("half", "full"), default="", help="what a column of intervals holds")
    parser.add_argument(
        "--reference",
        action="append",
        default=[],
        metavar="CONDITION",
        help="for pairs: the condition whose score is 0. * fits any text, and all that it fits are taken as one clip. "
        "If repeated, each source takes the first that it has",
    )
    parser.add_argument("--encoding", default="", help="of the tables (default: detected)")
    parser.add_argument("--sheet", default="", help="of the workbook of votes (default: the largest)")


def answers(arguments: argparse.Namespace, votes: Opened | None = None) -> Answers:
    """What the options leave open is taken from the file of `votes`, if that states it."""
    with reporting_table_errors():
        method, usual = method_and_scale(votes.test if votes else None, arguments.method)
    low, high = arguments.scale or (usual.low, usual.high)
    columns, is_given = tuple(getattr(arguments, "column", ())), getattr(arguments, "higher_is_better", False)
    is_lower = not is_given and (arguments.lower_is_better or usual.lower_is_better)
    question = getattr(arguments, "question", "")
    given = Answers(
        method, Scale(low, high, is_lower), tuple(arguments.not_rated), arguments.interval, columns, question, is_given
    )
    given = replace(given, is_method_given=bool(arguments.method))
    with reporting(ValueError):
        return given.with_references(getattr(arguments, "reference", ()))


def open_path(path: Path, encoding: str = "", sheet: str = "") -> Opened:
    return open_file(read_bytes(path), path.name, encoding, sheet)


@contextmanager
def reporting_table_errors() -> Iterator[None]:
    try:
        yield
    except Question as question:
        opening = f"{question.name}: {question.cause} {_HOW_TO_ANSWER.get(question.about, 'Say which:')}"
        width = max((len(each.option) for each in question.readings), default=0)
        lines = [f"  {each.option:<{width}}  if {each.meaning}" for each in question.readings]
        raise CommandFailed("\n".join(map(printable, [opening, *lines]))) from None
    except TableError as error:
        raise CommandFailed(printable(str(error))) from None
