"""Score clips against their reference. Needs no database and writes nothing."""

from __future__ import annotations

import argparse
import atexit
import gc
from pathlib import Path
from typing import Any

from metrics import registry
from metrics.engine import Measured, measure
from metrics.marker.key import read_key
from metrics.media.files import MediaError
from metrics.media.read import probe
from metrics.meter import Settings
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.media_options import add_raw_options, explain, media_file, progress_line, reporting_media_errors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path)
    parser.add_argument("clips", type=Path, nargs="+", metavar="clip")
    parser.add_argument(
        "--metrics",
        type=common.checked(lambda text: registry.look_up(text.split(","))),
        default=",".join(registry.default_names()),
        metavar="a,b",
        help=f"from {', '.join(registry.METRICS)} (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--per-frame", action="store_true", help="with --json, add each frame's values")
    parser.add_argument("--offset", type=int, metavar="N", help="the clip starts at source frame N (default: detected)")
    parser.add_argument("--any-framing", action="store_true", help="compare a clip even if it is cropped or padded")
    parser.add_argument("--threads", type=common.positive(int), metavar="N", help="default: all cores")
    parser.add_argument(
        "--pixels-per-degree",
        type=common.within(5, 300),
        default=Settings.pixels_per_degree,
        metavar="N",
        help="for wsnr and awsnr (default: %(default)g)",
    )
    parser.add_argument("--mos-curve", choices=("fitted", "published"), default="fitted", help="of their MOS estimate")
    parser.add_argument("--rr-kbps", type=common.positive(float), metavar="N", help="default: one bit for each block")
    parser.add_argument("--key", type=Path, help="for marker: the key of the reference, which is the marked master")
    add_raw_options(parser)


def run(arguments: argparse.Namespace) -> None:
    atexit.register(gc.freeze)  # or Python spends 0.3 s collecting Numba's objects on its way out
    reference = media_file(arguments.reference, arguments)
    if len(arguments.clips) > 1:  # so that a bad reference is reported once, not for each clip
        with reporting_media_errors():
            probe(reference)
    with reporting_media_errors():
        key = read_key(arguments.key) if arguments.key else None
    settings = Settings(arguments.pixels_per_degree, arguments.mos_curve, arguments.rr_kbps, key)
    names = [path.name for path in arguments.clips]
    results, failures = [], []
    for path in arguments.clips:
        clip = media_file(path, arguments, str(path) if names.count(path.name) > 1 else "")
        try:
            with progress_line(clip.name) as progress:
                measured = measure(
                    reference,
                    clip,
                    [metric.name for metric in arguments.metrics],
                    settings=settings,
                    offset=arguments.offset,
                    any_framing=arguments.any_framing,
                    threads=arguments.threads,
                    progress=progress,
                )
        except MediaError as error:
            failures.append({"name": clip.name, "error": explain(error)})
        else:
            results.append(measured)
    if results and arguments.json:
        common.print_json({"clips": [_as_json(each, arguments.per_frame) for each in results], "failed": failures})
    elif results:
        _print(results, arguments.metrics)
    if failures:
        raise CommandFailed("\n".join(failure["error"] for failure in failures))


def _as_json(measured: Measured, per_frame: bool) -> dict[str, Any]:
    data = {"name": measured.name, "frames": measured.frames, "scores": measured.scores, "notes": measured.notes}
    data["details"] = {name: each.details for name, each in measured.results.items() if each.details}
    return data | ({"per_frame": {name: each.series for name, each in measured.results.items()}} if per_frame else {})


def _print(results: list[Measured], metrics: list[registry.Metric]) -> None:
    common.print_table(
        ["clip", "frames", *(metric.name for metric in metrics)],
        (
            [each.name, str(each.frames), *(common.figure(each.scores[m.name], m.digits + 1) for m in metrics)]
            for each in results
        ),
    )
    for each in results:
        common.warn(note if len(results) == 1 else f"[{each.name}] {note}" for note in each.notes)
