"""Options of the commands that read clips."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from metrics.media.files import MediaError, MediaFile, RawFormat
from metrics.media.pairing import DifferentFraming
from metrics.media.read import Progress
from metrics.media.reading import raw
from vqweb.cli import CommandFailed
from vqweb.commands.common import checked, printable


def add_raw_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("raw YUV files, where their names do not say")
    group.add_argument("--size", type=checked(raw.parse_size), metavar="WxH")
    group.add_argument("--pix-fmt", type=checked(raw.parse_pix_fmt), metavar="F", help="such as yuv420p10le")
    group.add_argument("--fps", type=checked(raw.parse_rate), metavar="N")


def media_file(path: Path, arguments: argparse.Namespace, name: str = "") -> MediaFile:
    return MediaFile(path, name or path.name, RawFormat(arguments.size, arguments.pix_fmt, arguments.fps))


def explain(error: MediaError) -> str:
    hints = {raw.RawFormatNeeded: " (--size, --pix-fmt)", DifferentFraming: " To compare it anyway: --any-framing."}
    if isinstance(error, DifferentFraming) and error.has_common_area:
        return printable(f"{error} For that: --common-area. To stretch it instead: --any-framing.")
    return printable(f"{error}{hints.get(type(error), '')}")


@contextmanager
def reporting_media_errors() -> Iterator[None]:
    try:
        yield
    except MediaError as error:
        raise CommandFailed(explain(error)) from None


@contextmanager
def progress_line(name: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield lambda done: print(f"\r{printable(name)[-60:]} {done:.0%}", end="", file=sys.stderr, flush=True)
    finally:
        print("\r\033[K", end="", file=sys.stderr)
