"""The two ends of the reduced-reference method: extract features at each point, and compare two points' files."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.media.reading.raw import parse_size
from metrics.reduced_reference import files
from metrics.reduced_reference.comparing import compare
from metrics.reduced_reference.features import FINE, PARITY
from metrics.words import counted
from vqweb.commands import common
from vqweb.commands.media_options import add_raw_options, media_file, progress_line, reporting_media_errors


def configure(parser: argparse.ArgumentParser) -> None:
    ends = parser.add_subparsers(dest="end", required=True)
    extracting = ends.add_parser("extract", help="write a clip's feature file")
    extracting.add_argument("clip", type=Path)
    extracting.add_argument("out", type=Path)
    extracting.add_argument("--mode", choices=(PARITY, FINE), default=PARITY, help="default: %(default)s")
    extracting.add_argument("--kbps", type=common.positive(float), help="default: one bit for each 8×8 block")
    extracting.add_argument("--scale-to", type=common.checked(parse_size), metavar="WxH", help="the other point's size")
    extracting.add_argument("--seed", type=int, default=1)
    add_raw_options(extracting)
    comparing = ends.add_parser("compare", help="estimate the PSNR between two points")
    comparing.add_argument("first", type=Path, metavar="A")
    comparing.add_argument("second", type=Path, metavar="B")
    comparing.add_argument("--offset", type=int, metavar="N", help="B starts at A's frame N (default: detected)")
    comparing.add_argument("--per-frame", action="store_true", help="with --json, add each frame's values")
    for each in (extracting, comparing):
        each.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    with reporting_media_errors():
        (_extract if arguments.end == "extract" else _compare)(arguments)


def _extract(arguments: argparse.Namespace) -> None:
    clip = media_file(arguments.clip, arguments)
    common.check_distinct(arguments.clip, arguments.out)
    with common.drafted(arguments.out) as out, progress_line(clip.name) as progress:
        features = files.extract_file(
            clip, arguments.mode, arguments.kbps, size=arguments.scale_to, seed=arguments.seed, progress=progress
        )
        out.write_bytes(features.to_bytes())
    bits, kbps = features.plan.bits, features.plan.kbps(features.fps)
    if arguments.json:
        common.print_json({"mode": arguments.mode, "frames": features.frames, "bits_per_frame": bits, "kbps": kbps})
    else:
        print(f"{counted(features.frames, 'frame')} of {bits:,} bits" + (f": {kbps:.1f} kbit/s." if kbps else "."))


def _read(path: Path) -> files.Features:
    files.check_size(path.name, path.stat().st_size)
    return files.read_features(path.read_bytes(), path.name)


def _compare(arguments: argparse.Namespace) -> None:
    found = compare(_read(arguments.first), _read(arguments.second), arguments.offset)
    if arguments.json:
        data = {"fdr": found.fdr, **common.with_interval(found.psnr), "kbps": found.kbps, "offset": found.offset}
        data |= {"frames": len(found.frames), "notes": found.notes}
        frames = [{"fdr": each.fdr, **common.estimate_as_json(each.psnr)} for each in found.frames]
        common.print_json(data | ({"per_frame": frames} if arguments.per_frame else {}))
    else:
        row = [str(len(found.frames)), str(found.offset), common.figure(found.kbps, 1), common.figure(found.fdr, 4)]
        common.print_table(
            ["frames", "offset", "kbit/s", "FDR", "estimated PSNR", "90 % interval"],
            [[*row, str(found.psnr or "–"), common.interval_text(found.psnr)]],
        )
    common.warn(found.notes)
