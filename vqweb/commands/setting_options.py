"""The options of `measure` that single metrics read."""

from __future__ import annotations

import argparse
from pathlib import Path

from metrics.hdr.tags import TRANSFERS
from metrics.marker.key import read_key
from metrics.meter import Settings
from vqweb.commands import common
from vqweb.commands.media_options import reporting_media_errors


def add_setting_options(parser: argparse.ArgumentParser) -> None:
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
    parser.add_argument(
        "--transfer",
        type=str.upper,
        choices=TRANSFERS,
        default="",
        help="take the reference and the clips as HDR with this curve, whatever their tags say",
    )


def metric_settings(arguments: argparse.Namespace) -> Settings:
    with reporting_media_errors():
        key = read_key(arguments.key) if arguments.key else None
    return Settings(
        arguments.pixels_per_degree, arguments.mos_curve, arguments.rr_kbps, key, transfer=arguments.transfer
    )
