"""Analyse a table of votes or scores, and see which metric in it, or in --scores, predicts them. Needs no database."""

from __future__ import annotations

import argparse
from pathlib import Path

from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.analyse import INTERVALS, Options, analyse
from assessments.analysis.opinions import check_offered
from assessments.analysis.pairs import scaling
from assessments.analysis.scores.models import MODELS
from assessments.analysis.scores.screening import RULES
from assessments.analysis.study import Study
from assessments.interchange.files import read_for_codecs, read_study
from assessments.interchange.table import logs_in
from assessments.reporting.findings import Findings, contest_against
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.panel_options import add_panel_options, compared_panels
from vqweb.commands.printing import print_findings
from vqweb.commands.table_options import add_vote_options, answers, open_path, reporting_table_errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "votes", type=Path, help="CSV, TSV, a workbook, JSON records, a sureal data set, or what measure wrote"
    )
    add_vote_options(parser)
    parser.add_argument("--screening", choices=RULES | scaling.RULES, default="none", help="default: none")
    parser.add_argument(
        "--model", choices=MODELS | scaling.MODELS, default="mean", help="default: mean, or for pairs thurstone"
    )
    parser.add_argument(
        "--score-interval", choices=INTERVALS, default="t", help="Student's t (the default), or BT.500's 1.96"
    )
    parser.add_argument(
        "--crush", action="store_true", help="ACR-HR: compress differential votes above the top of the scale"
    )
    parser.add_argument(
        "--scores",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a table of metric values, a libvmaf JSON log or a folder of logs; may be repeated",
    )
    parser.add_argument(
        "--metrics", default="", metavar="a,b", help="the columns to use as metrics (default: all but metadata)"
    )
    parser.add_argument("--mapping", choices=FORMS, default="logistic4", help="default: logistic4")
    parser.add_argument("--anchor", metavar="CODEC", help="set the other codecs against this one; it needs no votes")
    add_panel_options(parser)
    parser.add_argument("--fit-references", action="store_true", help="keep hidden references in the fit")
    parser.add_argument(
        "--html", type=Path, metavar="FILE", help="write the whole report, as one file that works offline"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--csv", type=Path, nargs="?", const=common.PRINTED, metavar="FILE", help="write one table whole, or print it"
    )
    parser.add_argument(
        "--table",
        default="",
        metavar="NAME",
        help="for --csv: scores (the default), conditions, observers, agreement, differences, pinson, krasula, "
        "preferences, panels, or "
        "bd_rates (the default with --anchor)",
    )
    parser.add_argument("--all-rows", action="store_true", help="do not cut long tables short")


def run(arguments: argparse.Namespace) -> None:
    # Earlier releases' programs pass only the options that those had.
    newer = {"anchor": None, "against": None, "score_interval": "t", "csv": None, "table": "", "all_rows": False}
    arguments = argparse.Namespace(**(newer | vars(arguments)))
    paths = [each for path in arguments.scores for each in logs_in(path)]
    if arguments.scores and not paths:
        raise CommandFailed(f"{arguments.scores[0]}: the folder holds no .json log.")
    _check_outputs(arguments, paths)
    chosen = tuple(filter(None, map(str.strip, arguments.metrics.split(","))))
    options = Options(
        arguments.screening,
        arguments.model,
        arguments.mapping,
        arguments.crush,
        arguments.fit_references,
        metrics=chosen,
        interval=arguments.score_interval,
    )
    analysis = analyse(_study(arguments, paths, chosen), options)
    with common.reporting(ValueError):
        contest = contest_against(arguments.anchor, analysis)
    _give(Findings(analysis, contest, compared_panels(arguments, analysis)), arguments)


def _check_outputs(arguments: argparse.Namespace, paths: list[Path]) -> None:
    if arguments.table and not arguments.csv:
        raise CommandFailed("--table says which table --csv gives. Add --csv, or --csv FILE.")
    common.check_one_is_printed(arguments.csv, arguments.json)
    written = [each for each in (arguments.html, arguments.csv) if each and each != common.PRINTED]
    for path in filter(None, (arguments.votes, *paths, arguments.against)):
        common.check_distinct(path, *written)


def _study(arguments: argparse.Namespace, paths: list[Path], chosen: tuple[str, ...]) -> Study:
    with reporting_table_errors():
        votes = open_path(arguments.votes, arguments.encoding, arguments.sheet)
    given = answers(arguments, votes)
    with common.reporting(ValueError):
        check_offered(given.method, arguments.screening, arguments.model)
    with reporting_table_errors():
        others = [open_path(path, arguments.encoding) for path in paths]
        if arguments.anchor:
            return read_for_codecs(votes, others, given, arguments.anchor, chosen)
        return read_study(votes, others, given, chosen)


def _give(findings: Findings, arguments: argparse.Namespace) -> None:
    with common.reporting(ValueError):
        table = findings.as_csv(arguments.table) if arguments.csv else b""
    if arguments.html:
        title = findings.title(arguments.votes.name)
        common.write_page(arguments.html, "reports/standalone.html", title, findings.page())
    if arguments.csv:
        common.give_csv(table, arguments.csv)
    if arguments.csv == common.PRINTED:
        common.warn(findings.all_notes)
    elif arguments.json:
        common.print_json(findings.as_json())
    else:
        print_findings(findings, all_rows=arguments.all_rows)
