"""Multiple description coding of a picture: its five cases, or with --decode the picture from what arrived."""

from __future__ import annotations

import argparse
from pathlib import Path

from assessments.reporting.sweep import sweep_plots
from metrics.conditions.steps import CASES
from metrics.mdc import cases, codec, streams
from metrics.media.files import MediaFile
from metrics.media.picture import Picture
from metrics.media.read import probe, read_pictures
from metrics.media.write import write_lossless
from vqweb.cli import CommandFailed
from vqweb.commands import common
from vqweb.commands.media_options import reporting_media_errors

_HEADER_NAME = "header.mdc"


def configure(parser: argparse.ArgumentParser) -> None:
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument("picture", type=Path, nargs="?")
    given.add_argument("--decode", type=Path, nargs="+", metavar="FILE", help="the header and any descriptions")
    parser.add_argument("--q", type=common.positive(float), default=4.0, help="the quantiser's step (default: 4)")
    parser.add_argument("--theta", type=float, default=1.2, help="of the correlating transform (default: 1.2)")
    parser.add_argument("--integer-dct", action="store_true", help="an integer DCT with no quantiser, in place of --q")
    parser.add_argument("--seed", type=common.positive(int), default=1, help="of the baseline's loss")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the pictures and the descriptions here")
    parser.add_argument("--sweep", type=Path, metavar="FILE", help="draw PSNR against bit rate and θ to an HTML file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    with reporting_media_errors():
        (_decode if arguments.decode else _encode)(arguments)


def _read_picture(path: Path) -> Picture:
    file = MediaFile.of(path)
    info = probe(file)
    if not info.is_still:
        raise CommandFailed(common.printable(f"{file.name}: it is video. Give a still, or make MDC clips on the site."))
    common.warn(info.notes)
    return next(read_pictures(file))


def _encode(arguments: argparse.Namespace) -> None:
    picture, q = _read_picture(arguments.picture), None if arguments.integer_dct else arguments.q
    with common.reporting(ValueError):
        coded = codec.encode(picture, q, arguments.theta)
    outcomes = cases.baseline_cases(picture, q, arguments.seed) | cases.description_cases(picture, coded)
    if out := arguments.out:
        common.check_distinct(arguments.picture, *(out / f"{name}.png" for name in outcomes))
        out.mkdir(parents=True, exist_ok=True)
        (out / _HEADER_NAME).write_bytes(coded.header)
        for number, description in enumerate(coded.descriptions, 1):
            (out / f"description{number}.mdc").write_bytes(description)
        for name, outcome in outcomes.items():
            write_lossless(out / f"{name}.png", [outcome.picture], None)
    if arguments.sweep:
        common.check_distinct(arguments.picture, arguments.sweep)
        title = f"Multiple description coding of {arguments.picture.name}"
        common.write_page(arguments.sweep, "plots.html", title, {"figures": sweep_plots(picture, q, arguments.theta)})
    if arguments.json:
        common.print_json({name: {"psnr": each.psnr, "bpp": each.bpp} for name, each in outcomes.items()})
    else:
        rows = ([f"{name} ({CASES[name]})", f"{each.psnr:.2f}", f"{each.bpp:.3f}"] for name, each in outcomes.items())
        common.print_table(["case", "colour PSNR", "bit/pixel"], rows)


def _decode(arguments: argparse.Namespace) -> None:
    if not arguments.out:
        raise CommandFailed("--decode needs --out DIR, where the picture is written.")
    files = {path: path.read_bytes() for path in arguments.decode}
    header = next((path for path, data in files.items() if data.startswith(streams.HEADER)), None)
    header = header or next(
        (path for path in files if path.name == _HEADER_NAME), arguments.decode[0].parent / _HEADER_NAME
    )
    if not header.is_file():
        raise CommandFailed(f"none of the files is a header, and there is no {_HEADER_NAME} beside them.")
    try:
        decoded = codec.decode(header.read_bytes(), {str(path): data for path, data in files.items() if path != header})
    except streams.Damaged as cause:
        raise CommandFailed(common.printable(f"{header.name}: the header {cause}. Nothing can be decoded.")) from None
    notes = [f"{name}: it {cause}, and counts as lost." for name, cause in decoded.unusable.items()]
    if not decoded.used:
        raise CommandFailed(common.printable(" ".join([*notes, "With no description there is no picture."])))
    arguments.out.mkdir(parents=True, exist_ok=True)
    write_lossless(path := arguments.out / "decoded.png", [decoded.picture], None)
    common.warn(notes)
    if arguments.json:
        common.print_json({"picture": str(path), "descriptions": decoded.used, "notes": notes})
    else:
        print(common.printable(f"Wrote {path} from description {' and '.join(map(str, decoded.used))}."))
