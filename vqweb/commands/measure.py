"""Score clips against their reference. Needs no database and writes nothing."""

from __future__ import annotations

import argparse
import atexit
import gc
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from metrics import registry
from metrics.engine import Measured, measure_clips
from metrics.marker.key import read_key
from metrics.media.files import MediaError, MediaFile
from metrics.meter import Settings
from metrics.pooling import POOLINGS
from metrics.version import MADE_BY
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
    parser.add_argument("--pool", choices=POOLINGS, help="add this summary of the frames beside each mean")
    parser.add_argument("--offset", type=int, metavar="N", help="the clip starts at source frame N (default: detected)")
    reading = parser.add_mutually_exclusive_group()
    reading.add_argument("--as-stored", action="store_true", help="pair by time stamps and tags, with no correction")
    reading.add_argument("--as-found", action="store_true", help="take the other reading that a doubt names")
    parser.add_argument("--strict", action="store_true", help="exit with an error if a pairing is in doubt")
    parser.add_argument("--common-area", action="store_true", help="score a crop or letterbox on what both show")
    parser.add_argument("--any-framing", action="store_true", help="stretch such a clip over its source instead")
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
    with reporting_media_errors():
        key = read_key(arguments.key) if arguments.key else None
    clips = _clip_files(arguments)
    settings = Settings(arguments.pixels_per_degree, arguments.mos_curve, arguments.rr_kbps, key)
    results, failures = [], []
    for clip, outcome in zip(clips, _measure(reference, clips, settings, arguments), strict=True):
        if isinstance(outcome, MediaError):
            failures.append({"name": clip.name, "error": explain(outcome)})
        else:
            results.append(outcome)
    if arguments.json:
        measured = [_as_json(each, arguments.per_frame) for each in results]
        common.print_json({"clips": measured, "failed": failures, "made_by": MADE_BY})
    elif results:
        _print(results, arguments.metrics, arguments.pool)
    if failures:
        raise CommandFailed("\n".join(dict.fromkeys(failure["error"] for failure in failures)))
    if arguments.strict:
        _refuse_doubts(results)


def _clip_files(arguments: argparse.Namespace) -> list[MediaFile]:
    """Clips that share a name go by their paths."""
    names = [path.name for path in arguments.clips]
    return [media_file(path, arguments, str(path) if names.count(path.name) > 1 else "") for path in arguments.clips]


def _measure(
    reference: MediaFile, clips: list[MediaFile], settings: Settings, arguments: argparse.Namespace
) -> Sequence[Measured | MediaError]:
    try:
        with progress_line(clips[0].name if len(clips) == 1 else f"{len(clips)} clips") as progress:
            return measure_clips(
                reference,
                clips,
                [metric.name for metric in arguments.metrics],
                settings=settings,
                offset=arguments.offset,
                any_framing=arguments.any_framing,
                common_area=arguments.common_area,
                threads=arguments.threads,
                progress=progress,
                as_stored=arguments.as_stored,
                as_found=arguments.as_found,
            )
    except MediaError as error:  # the reference's
        return [error] * len(clips)


def _refuse_doubts(results: list[Measured]) -> None:
    if doubted := [each.name for each in results if each.alignment and each.alignment.doubts]:
        raise CommandFailed(common.printable(f"the pairing of {', '.join(doubted)} is in doubt."))


def _details(details: Mapping[str, float | None]) -> dict[str, Any]:
    interval = {"psnr_interval": [details["psnr_low"], details["psnr_high"]]} if "psnr_low" in details else {}
    return {**details, **interval}


def _as_json(measured: Measured, per_frame: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"name": measured.name, "frames": measured.frames, "scores": measured.scores}
    data["notes"] = measured.notes
    data["details"] = {name: _details(each.details) for name, each in measured.results.items() if each.details}
    if paired := measured.alignment:
        data["pairing"] = {
            "confidence": paired.confidence,
            "doubtful": bool(paired.doubts),
            "doubts": paired.doubts,
            "corrections": paired.corrections,
            "psnr_corrected": paired.psnr,
            "psnr_as_stored": paired.psnr_as_stored,
            "first_source_frame": max(paired.offset, 0),
            "losses": [{"frame": frame, "count": count} for frame, count in paired.losses],
            "freezes": [{"frame": frame, "count": count} for frame, count in paired.freezes],
            "source_window": paired.reference_window,
            "clip_window": paired.clip_window,
        } | ({"clip_frames": paired.partners.tolist()} if per_frame else {})
    return data | ({"per_frame": {name: each.series for name, each in measured.results.items()}} if per_frame else {})


def _print(results: list[Measured], metrics: list[registry.Metric], pool: str | None) -> None:
    columns = [
        (metric, kind)
        for metric in metrics
        for kind in ("", pool)
        if kind == "" or any(kind in each.results[metric.name].details for each in results)
    ]

    def cells(each: Measured) -> Iterator[str]:
        yield f"{each.name} (in doubt)" if each.alignment and each.alignment.doubts else each.name
        yield str(each.frames)
        for metric, kind in columns:
            result = each.results[metric.name]
            yield common.figure(result.details.get(kind) if kind else result.score, metric.digits + 1)

    headings = (f"{metric.name}.{kind}" if kind else metric.name for metric, kind in columns)
    common.print_table(["clip", "frames", *headings], (list(cells(each)) for each in results))
    for each in results:
        common.warn(note if len(results) == 1 else f"[{each.name}] {note}" for note in each.notes)
