"""Score clips against their reference, or folders of clips against a folder of sources. Needs no database."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from assessments.interchange.export import to_csv
from assessments.interchange.folders import MEDIA
from assessments.interchange.readers.measured import Document, clip_table, is_doubtful
from assessments.interchange.table import TableError
from metrics.metric import Metric
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.file_options import add_file_options, read_file_options
from vqweb.commands.measure_document import document, note_on_groups
from vqweb.commands.measure_inputs import read_inputs
from vqweb.commands.measure_output import frame_table, notes_of, print_clips, print_frames
from vqweb.commands.measure_running import Order, measure_all
from vqweb.commands.media_options import add_raw_options
from vqweb.commands.metric_options import add_metric_options, chosen_metrics
from vqweb.commands.scoring_options import add_scoring_options, scoring_keywords
from vqweb.commands.setting_options import add_setting_options, metric_settings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, help="the source, a folder of sources, or - for a pipe")
    parser.add_argument("clips", type=Path, nargs="+", metavar="clip", help="a file, a folder of them, or - for a pipe")
    add_metric_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--csv", type=Path, nargs="?", const=common.PRINTED, metavar="FILE", help="write the table as CSV, or print it"
    )
    parser.add_argument("--per-frame", action="store_true", help="give each frame's values")
    parser.add_argument(
        "--strict", action="store_true", help="exit with an error if a pairing is in doubt, or a file has no partner"
    )
    add_scoring_options(parser)
    add_setting_options(parser)
    add_raw_options(parser)
    add_file_options(parser)


def run(arguments: argparse.Namespace) -> None:
    atexit.register(gc.freeze)  # or Python spends 0.3 s collecting Numba's objects on its way out
    # Earlier releases' programs pass only the options that those had.
    newer: dict[str, object] = {"csv": None, "raw": [], "group": [], "bitstream": [], "name": None, "by_name": False}
    arguments = argparse.Namespace(**(newer | vars(arguments)))
    _check_outputs(arguments)
    metrics, settings = chosen_metrics(arguments), metric_settings(arguments)
    try:
        inputs = read_inputs(arguments.reference, arguments.clips, arguments.by_name, arguments.name)
    except TableError as error:
        raise CommandFailed(common.printable(str(error))) from None
    said = read_file_options(arguments, inputs)
    common.warn(inputs.notes)
    order = Order([metric.name for metric in metrics], settings, scoring_keywords(arguments))
    outcomes = measure_all(inputs.placed, said.files, order)
    found = document(inputs, outcomes, said, metrics, arguments.pool, arguments.per_frame)
    of_groups = note_on_groups(found["clips"], inputs, said) if arguments.csv or arguments.json else []
    _give(found | {"notes": [*found["notes"], *of_groups]}, metrics, arguments)
    common.warn(of_groups)
    if found["failed"]:
        raise CommandFailed("\n".join(dict.fromkeys(failure["error"] for failure in found["failed"])))
    if arguments.strict:
        _refuse_doubts(found)


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before anything is measured, which may take hours."""
    common.check_one_is_printed(arguments.csv, arguments.json)
    if arguments.csv in (None, common.PRINTED):
        return
    if MEDIA.search(arguments.csv.name):
        cause = "it is named as a picture or video, and --csv would write over it. To print the CSV, put --csv last."
        raise CommandFailed(common.printable(f"{arguments.csv}: {cause}"))
    common.check_place(arguments.csv)
    if not os.access(arguments.csv if common.is_written_through(arguments.csv) else arguments.csv.parent, os.W_OK):
        raise CommandFailed(common.printable(f"{arguments.csv}: it cannot be written there."))
    streams = [Path(stream) for _, stream in arguments.bitstream]
    for path in (arguments.reference, *arguments.clips, *streams):
        common.check_distinct(path, arguments.csv)


def _give(found: Document, metrics: Sequence[Metric], arguments: argparse.Namespace) -> None:
    """The CSV comes first, so that it is there even if what is printed goes to `head`."""
    if arguments.csv and found["clips"]:
        common.give_csv(to_csv(frame_table(found) if arguments.per_frame else clip_table(found)), arguments.csv)
    if arguments.json:
        common.print_json(found)
        return
    if arguments.csv != common.PRINTED and found["clips"]:
        if arguments.per_frame and not arguments.csv:
            print_frames(found, metrics)
            print()
        print_clips(found, metrics)
    sys.stdout.flush()
    common.warn(notes_of(found))


def _refuse_doubts(found: Document) -> None:
    if doubted := [clip["name"] for clip in found["clips"] if is_doubtful(clip)]:
        raise CommandFailed(common.printable(f"the pairing of {', '.join(doubted)} is in doubt."))
    if alone := [*found["unmatched"]["clips"], *found["unmatched"]["sources"]]:
        raise CommandFailed(common.printable(f"nothing was paired with {', '.join(alone)}."))
