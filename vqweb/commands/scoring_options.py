"""The options of `measure` that say which pictures are compared, and how their values are pooled."""

from __future__ import annotations

import argparse
import re
from dataclasses import fields
from typing import Any

from metrics.media.convert import SCALERS
from metrics.media.reading.raw import parse_size
from metrics.pooling import POOLINGS
from metrics.scoring import Scoring, checked_frames, checked_size
from vqweb.commands import common


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pool", choices=POOLINGS, help="add this summary of the frames beside each mean")
    parser.add_argument("--offset", type=int, metavar="N", help="the clip starts at source frame N (default: detected)")
    reading = parser.add_mutually_exclusive_group()
    reading.add_argument("--as-stored", action="store_true", help="pair by time stamps and tags, with no correction")
    reading.add_argument("--as-found", action="store_true", help="take the other reading that a doubt names")
    parser.add_argument("--common-area", action="store_true", help="score a crop or letterbox on what both show")
    parser.add_argument("--any-framing", action="store_true", help="stretch such a clip over its source instead")
    parser.add_argument("--threads", type=common.positive(int), metavar="N", help="default: all cores")
    group = parser.add_argument_group("which frames are scored, and how")
    group.add_argument("--every", type=common.checked(_every), metavar="N", help="score one frame in every N")
    group.add_argument(
        "--frames", type=common.checked(_frames), metavar="A:B", help="score source frames A to B-1, counted from 0"
    )
    group.add_argument("--decimate", action="store_true", help="drop the source frames that a slower clip lacks")
    group.add_argument("--scaler", choices=SCALERS, help="default: bicubic")
    group.add_argument(
        "--score-size", type=common.checked(_size), metavar="WxH", help="scale both to this (default: the source's)"
    )
    group.add_argument("--no-film-grain", action="store_true", help="decode AV1 clips with their film grain off")


def _every(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise ValueError(f"“{text}” is not a whole number from 1")
    return int(text)


def _frames(text: str) -> tuple[int | None, int | None]:
    if not (found := re.fullmatch(r"(\d*):(\d*)", text)):
        raise ValueError(f"“{text}” is not a range of frames such as 100:200, 100: or :200")
    start, stop = (int(each) if each else None for each in found.groups())
    return checked_frames((start, stop))


def _size(text: str) -> tuple[int, int]:
    return checked_size(parse_size(text))


def scoring_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """For `measure_clips`."""
    names = ("offset", "any_framing", "common_area", "threads", "as_stored", "as_found")
    return {name: getattr(arguments, name) for name in (*names, *(each.name for each in fields(Scoring)))}
