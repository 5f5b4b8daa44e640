"""Score clips against their reference. Needs no database and writes nothing."""

from __future__ import annotations

import argparse
import atexit
import gc
from collections.abc import Sequence
from pathlib import Path

from metrics.engine import Measured, measure_clips
from metrics.media.files import MediaError, MediaFile
from metrics.meter import Settings
from metrics.metric import Metric
from metrics.version import MADE_BY
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.measure_output import as_json, print_results
from vqweb.commands.media_options import add_raw_options, explain, media_file, progress_line
from vqweb.commands.metric_options import add_metric_options, chosen_metrics
from vqweb.commands.scoring_options import add_scoring_options, scoring_keywords
from vqweb.commands.setting_options import add_setting_options, metric_settings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path)
    parser.add_argument("clips", type=Path, nargs="+", metavar="clip")
    add_metric_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--per-frame", action="store_true", help="with --json, add each frame's values")
    parser.add_argument("--strict", action="store_true", help="exit with an error if a pairing is in doubt")
    add_scoring_options(parser)
    add_setting_options(parser)
    add_raw_options(parser)


def run(arguments: argparse.Namespace) -> None:
    atexit.register(gc.freeze)  # or Python spends 0.3 s collecting Numba's objects on its way out
    reference = media_file(arguments.reference, arguments)
    metrics, settings = chosen_metrics(arguments), metric_settings(arguments)
    clips = _clip_files(arguments)
    results, failures = [], []
    for clip, outcome in zip(clips, _measure(reference, clips, metrics, settings, arguments), strict=True):
        if isinstance(outcome, MediaError):
            failures.append({"name": clip.name, "error": explain(outcome)})
        else:
            results.append(outcome)
    if arguments.json:
        measured = [as_json(each, arguments.per_frame) for each in results]
        common.print_json({"clips": measured, "failed": failures, "made_by": MADE_BY})
    elif results:
        print_results(results, metrics, arguments.pool)
    if failures:
        raise CommandFailed("\n".join(dict.fromkeys(failure["error"] for failure in failures)))
    if arguments.strict:
        _refuse_doubts(results)


def _clip_files(arguments: argparse.Namespace) -> list[MediaFile]:
    """Clips that share a name go by their paths."""
    names = [path.name for path in arguments.clips]
    return [media_file(path, arguments, str(path) if names.count(path.name) > 1 else "") for path in arguments.clips]


def _measure(
    reference: MediaFile,
    clips: list[MediaFile],
    metrics: list[Metric],
    settings: Settings,
    arguments: argparse.Namespace,
) -> Sequence[Measured | MediaError]:
    try:
        with progress_line(clips[0].name if len(clips) == 1 else f"{len(clips)} clips") as progress:
            return measure_clips(
                reference,
                clips,
                [metric.name for metric in metrics],
                settings=settings,
                progress=progress,
                **scoring_keywords(arguments),
            )
    except MediaError as error:  # the reference's
        return [error] * len(clips)


def _refuse_doubts(results: list[Measured]) -> None:
    if doubted := [each.name for each in results if each.alignment and each.alignment.doubts]:
        raise CommandFailed(common.printable(f"the pairing of {', '.join(doubted)} is in doubt."))
