"""The two ends of the invisible marker: embed one in a source, and estimate a received clip's PSNR from it."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.marker.key import BLOCKS, DEFAULT_BLOCK, read_key
from metrics.marker.receiver import detect
from metrics.marker.sender import LADDERS, embed
from vqweb.commands import common
from vqweb.commands.media_options import add_raw_options, media_file, progress_line, reporting_media_errors


def configure(parser: argparse.ArgumentParser) -> None:
    ends = parser.add_subparsers(dest="end", required=True)
    sender = ends.add_parser("embed", help="write the marked master and its key")
    sender.add_argument("source", type=Path)
    sender.add_argument("out", type=Path, help="lossless: .mkv, .y4m, .avi or .mp4; .png for a still")
    sender.add_argument("--block", choices=BLOCKS, default=DEFAULT_BLOCK, help="default: %(default)s")
    sender.add_argument("--strength", type=common.within(0.25, 8), default=1.0, help="relative to the default, 1")
    sender.add_argument(
        "--codec", choices=[*LADDERS, "none"], nargs="+", help="to make curves for (default: mpeg2 and h264, or jpeg)"
    )
    sender.add_argument("--seed", type=int, default=1)
    receiver = ends.add_parser("detect", help="estimate a clip's PSNR from the key alone")
    receiver.add_argument("clip", type=Path)
    receiver.add_argument("--line", action="store_true", help="use one line for all sources, not the key's own curve")
    receiver.add_argument("--per-frame", action="store_true", help="with --json, add each frame's FDR")
    for each in (sender, receiver):
        each.add_argument("--key", type=Path, required=True)
        each.add_argument("--json", action="store_true", help="print JSON")
        add_raw_options(each)


def run(arguments: argparse.Namespace) -> None:
    with reporting_media_errors():
        (_embed if arguments.end == "embed" else _detect)(arguments)


def _embed(arguments: argparse.Namespace) -> None:
    source = media_file(arguments.source, arguments)
    codecs = arguments.codec and [each for each in arguments.codec if each != "none"]
    common.check_distinct(arguments.source, arguments.out, arguments.key)
    with (
        common.drafted(arguments.key) as key_path,
        common.drafted(arguments.out) as out,
        progress_line(source.name) as progress,
    ):
        key = embed(
            source, out, arguments.block, arguments.strength, codecs=codecs, seed=arguments.seed, progress=progress
        )
        key_path.write_text(key.text())
    notes = [] if key.curves else ["The key has no curve of its own, so detection will use the line for all sources."]
    if arguments.json:
        common.print_json({"psnr": key.cost, "markers": key.markers, "curves": key.to_json()["curves"], "notes": notes})
    else:
        print(f"{key.markers:,} markers a frame. The marked master has {key.cost:.2f} dB PSNR against the source.")
    common.warn(notes)


def _detect(arguments: argparse.Namespace) -> None:
    clip, key = media_file(arguments.clip, arguments), read_key(arguments.key)
    with progress_line(clip.name) as progress:
        found, rates = detect(clip, key, arguments.line, progress)
    notes = [found.note] if found.note else []
    if arguments.json:
        figures = {"fdr": found.fdr, "rsnr": found.rsnr, **common.with_interval(found.psnr), "frames": len(rates)}
        common.print_json(figures | {"notes": notes} | ({"per_frame": {"fdr": rates}} if arguments.per_frame else {}))
    else:
        row = [clip.name, common.figure(found.fdr, 4), common.figure(found.rsnr, 2), str(found.psnr or "–")]
        common.print_table(
            ["clip", "FDR", "RSNR", "estimated PSNR", "90 % interval"], [[*row, common.interval_text(found.psnr)]]
        )
    common.warn(notes)
