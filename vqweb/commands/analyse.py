"""Analyse a table of votes or scores, and see which metric in it, or in --scores, predicts them. Needs no database."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from assessments.analysis.agreement.mappings import FORMS
from assessments.analysis.analyse import INTERVALS, Analysis, Options, analyse
from assessments.analysis.codecs.contest import compare
from assessments.analysis.codecs.contrasts import contrasts
from assessments.analysis.opinions import check_offered
from assessments.analysis.pairs import scaling
from assessments.analysis.scores.models import MODELS
from assessments.analysis.scores.screening import RULES
from assessments.interchange.files import read_for_codecs, read_study
from assessments.reporting import codecs as codec_report
from assessments.reporting import gains, gaps, panels
from assessments.reporting.grades import grade_words
from assessments.reporting.page import report_content
from assessments.reporting.results import results_as_json
from assessments.reporting.verdict import verdict
from metrics.version import MADE_BY
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.panel_options import add_panel_options, compared_panels, print_panels
from vqweb.commands.table_options import add_vote_options, answers, open_path, reporting_table_errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("votes", type=Path, help="CSV, TSV, a workbook, JSON records or a sureal data set")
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


def run(arguments: argparse.Namespace) -> None:
    with reporting_table_errors():
        votes = open_path(arguments.votes, arguments.encoding, arguments.sheet)
    given = answers(arguments, votes)
    with common.reporting(ValueError):
        check_offered(given.method, arguments.screening, arguments.model)
    paths = [each for path in arguments.scores for each in (sorted(path.glob("*.json")) if path.is_dir() else [path])]
    if arguments.scores and not paths:
        raise CommandFailed(f"{arguments.scores[0]}: the folder holds no .json log.")
    chosen = tuple(filter(None, map(str.strip, arguments.metrics.split(","))))
    with reporting_table_errors():
        others = [open_path(path, arguments.encoding) for path in paths]
        anchor = getattr(arguments, "anchor", None)
        if anchor:
            study = read_for_codecs(votes, others, given, anchor, chosen)
        else:
            study = read_study(votes, others, given, chosen)
    options = Options(
        arguments.screening,
        arguments.model,
        arguments.mapping,
        arguments.crush,
        arguments.fit_references,
        metrics=chosen,
        interval=getattr(arguments, "score_interval", "t"),
    )
    analysis = analyse(study, options)
    results, codecs = results_as_json(analysis), {}
    if anchor:
        with common.reporting(ValueError):
            contest = compare(study, analysis.opinions, anchor, metrics=chosen)
        differences = contrasts(study, analysis.opinions, analysis.clips)
        results |= codec_report.as_json(contest, study, differences) | {"notes": [*results["notes"], *contest.notes]}
        codecs = {"codecs": codec_report.content(contest, study)} | codec_report.of_conditions(differences, study)
    if compared := compared_panels(arguments, analysis):
        results["panels"] = [panels.as_row(each) for each in compared]
    if arguments.html:
        for path in filter(None, (arguments.votes, *paths, getattr(arguments, "against", None))):
            common.check_distinct(path, arguments.html)
        report = {"report": report_content(analysis), "panels": [panels.content(each) for each in compared]} | codecs
        title = f"{arguments.votes.name}, {study.question}" if study.question else arguments.votes.name
        common.write_page(arguments.html, "reports/standalone.html", title, report)
    if arguments.json:
        common.print_json(results | {"made_by": MADE_BY})
    elif compared:
        print_panels(compared, analysis)
    elif anchor:
        _print_codecs(results)
    else:
        _print(analysis, results)


def _print_codecs(results: dict[str, Any]) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        interval = "{:.1f} to {:.1f}".format(*row["interval"]) if row["interval"] else "–"
        return [row["codec"], row["by"], common.figure(row["bd_rate"], 1), interval, common.figure(row["bd_quality"])]

    whole = [row for row in results["codecs"] if row["source"] is None]
    common.print_table(["codec", "by", "BD-rate %", "95 % interval", "BD-quality"], map(cells, whole))
    print("", common.printable(results["codec_verdict"]), sep="\n")
    common.warn([*results["notes"], *(f"{row['codec']} by {row['by']}: {row['note']}" for row in whole if row["note"])])


def _print(analysis: Analysis, results: dict[str, Any]) -> None:
    figure, method = common.figure, analysis.study.method
    if analysis.study.simulated:
        print("These votes are simulated.\n")
    direction = "lower" if analysis.study.scale.lower_is_better else "higher"
    print(common.printable(f"{analysis.study.score_title}: {method.formula}; {direction} is better."), end="\n\n")
    half = "ci95_t" if analysis.options.interval == "t" else "ci95"
    common.print_table(
        ["clip", "n", method.score_name, "±95 %"],
        ([row["name"], figure(row["n"], 0), figure(row["score"]), figure(row[half])] for row in results["stimuli"]),
    )
    if against := gains.in_words(analysis):
        print(common.printable(against))
    for row in results["observers"]:
        if row["rejected"]:
            print(common.printable(f"Rejected {row['name']}: {row['reason']}"))
    if within := [(row["name"], row["within_sources"]) for row in results["metrics"] if row.get("within_sources")]:
        print()
        common.print_table(
            ["metric", "sources", "SROCC within", "PLCC within"],
            ([name, str(row["sources"]), figure(row["srocc"], 4), figure(row["plcc"], 4)] for name, row in within),
        )
    if within and not analysis.ranked:
        print("", *map(common.printable, verdict(analysis)), sep="\n")
    elif results["metrics"]:
        keys = ("plcc", "srocc", "krocc", "rmse", "within_half_grade")
        print()
        common.print_table(
            ["metric", "clips", "PLCC", "SROCC", "KROCC", "RMSE", f"within {grade_words(analysis.study).short_half}"],
            ([row["name"], figure(row["n"], 0), *(figure(row[key], 4) for key in keys)] for row in results["metrics"]),
        )
        print("", *map(common.printable, [*verdict(analysis), *gaps.sentences(analysis)]), sep="\n")
    common.warn(results["notes"])
