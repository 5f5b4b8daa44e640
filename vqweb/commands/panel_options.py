"""The options of `vqweb analyse` that set one panel against another."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from assessments.analysis.analyse import Analysis
from assessments.analysis.panels import PanelComparison, PanelError
from assessments.analysis.study import Study
from assessments.interchange.files import read_study
from assessments.interchange.panels import against, between, listed_names, panel_of
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.table_options import add_vote_options, answers, open_path, reporting_table_errors


def _parse_group(text: str) -> tuple[str, str]:
    name, _, observers = map(str.strip, text.partition("="))
    if not name or not observers:
        raise ValueError(f"“{text}” is not a name and its observers, such as lab=ann,bo or 'crowd=w*'")
    return name, observers


def add_panel_options(parser: argparse.ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group()
    way.add_argument("--against", type=Path, metavar="FILE", help="another panel's votes on clips of the same names")
    way.add_argument(
        "--group",
        type=common.checked(_parse_group),
        action="append",
        default=[],
        metavar="NAME=OBSERVERS",
        help="a panel within the table: names with commas between, where * fits any text. One group is set against "
        "the other observers, and several against each other",
    )
    parser.add_argument(
        "--against-options",
        type=common.checked(shlex.split),
        metavar="'OPTIONS'",
        help="how to read the other panel's table, such as '--scale 0:100' (default: as the first)",
    )


def _other_study(arguments: argparse.Namespace) -> Study:
    reading = arguments
    if arguments.against_options is not None:
        parser = argparse.ArgumentParser("vqweb analyse --against-options", add_help=False)
        add_vote_options(parser)
        reading = parser.parse_args(arguments.against_options)
    try:
        with reporting_table_errors():
            votes = open_path(arguments.against, reading.encoding, reading.sheet)
            return read_study(votes, [], answers(reading, votes))
    except CommandFailed as error:
        raise CommandFailed(f"{error}\nOptions for this table alone go in --against-options='...'.") from None


def compared_panels(arguments: argparse.Namespace, analysis: Analysis) -> list[PanelComparison]:
    """Empty unless it was asked for."""
    path, groups = getattr(arguments, "against", None), getattr(arguments, "group", [])
    study, options = analysis.study, analysis.options
    if not path and getattr(arguments, "against_options", None) is not None:
        raise CommandFailed("--against-options needs --against FILE.")
    if path and path.resolve() == arguments.votes.resolve() and arguments.against_options is None:
        raise CommandFailed("--against names the same table. For groups of its observers, use --group.")
    members: dict[str, list[str]] = {}
    for name, observers in groups:
        members.setdefault(name, []).extend(listed_names(observers, study))
    try:
        if not path:
            return between(study, members, options) if members else []
        ours, theirs = (
            each.name if path.name != arguments.votes.name else str(each) for each in (arguments.votes, path)
        )
        return [against(panel_of(ours, study, options), panel_of(theirs, _other_study(arguments), options))]
    except PanelError as error:
        raise CommandFailed(common.printable(str(error))) from None
