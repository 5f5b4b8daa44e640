"""The options of `measure` that say something of some of its files and not of the others."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from assessments.analysis.study import some_names
from metrics.media.files import MediaError, MediaFile, RawFormat
from metrics.media.read import probe
from metrics.media.reading import raw
from metrics.media.reading.pipes import is_pipe
from metrics.media.reading.sequences import is_sequence
from vqweb.cli import CommandFailed
from vqweb.commands.common import printable, reporting
from vqweb.commands.listed_files import whole_path
from vqweb.commands.measure_inputs import Inputs, Named
from vqweb.commands.media_options import media_file


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "some of the files",
        "FILES is a file, a folder, or a pattern in quotes such as '*_slow_*'. Each may be repeated.",
    )
    for flag, words, summary in (
        ("--raw", ("FILES", "FORMAT"), "their size, pixel format or rate, such as 1920x1080,yuv420p10le,50"),
        ("--group", ("FILES", "NAME"), "they are one curve for analyse --anchor (default: by folder, name and codec)"),
        ("--bitstream", ("CLIP", "FILE"), "the clip was decoded from this file, which gives its bit rate"),
    ):
        group.add_argument(flag, nargs=2, action="append", default=[], metavar=words, help=summary)
    group.add_argument("--name", help="of what - reads (default: stdin)")
    group.add_argument("--by-name", action="store_true", help="numbered pictures in a folder are stills, not a video")


@dataclass(frozen=True)
class Said:
    """`files` has every file, ready to be read, and --raw named those that are `formatted`.

    A bitstream may still be being written while its pipe is read.
    """

    files: dict[Named, MediaFile]
    formatted: set[Named]
    groups: dict[Named, str]
    bitstreams: dict[Named, Path]


def _meant(flag: str, text: str, files: Sequence[Named]) -> list[Named]:
    """By a path if that fits any, or else by a name or a pattern."""
    place = whole_path(Path(text))
    by_path = [each for each in files if place in (path := whole_path(each.path), *path.parents)]
    by_name = [
        each
        for each in files
        if any(text == name or fnmatchcase(name, text) for name in (each.name, each.path.name, str(each.path)))
    ]
    if not (found := by_path or by_name):
        raise CommandFailed(printable(f"{flag}: “{text}” fits none of {some_names(each.name for each in files)}."))
    return found


def _takes_format(file: MediaFile, said: RawFormat) -> bool:
    is_only_rate = not said.size and not said.pix_fmt
    if is_pipe(file.path) or raw.is_raw(file.name) or not (file.path.exists() or is_sequence(file)):
        return True
    return is_only_rate and (is_sequence(file) or _lacks_rate(file))


def _lacks_rate(file: MediaFile) -> bool:
    try:
        return probe(file).fps_assumed
    except MediaError:
        return False


def _with_formats(files: dict[Named, MediaFile], formats: Sequence[Sequence[str]]) -> dict[Named, MediaFile]:
    """The files that are given one. A later format wins over an earlier, and any over --size, --pix-fmt and --fps."""
    found: dict[Named, MediaFile] = {}
    for text, written in formats:
        with reporting(ValueError):
            said = raw.parse_format(written)
        meant = _meant("--raw", text, list(files))
        if not any(_takes_format(files[each], said) for each in meant):
            cause = f"{meant[0].name} is not raw YUV, whose name ends in {', '.join(raw.SUFFIXES)}."
            raise CommandFailed(printable(f"--raw: {cause}"))
        for each in meant:
            file = found.get(each, files[each])
            found[each] = replace(file, raw=raw.completed(said, file.raw))
    return found


def _groups(clips: Sequence[Named], said: Sequence[Sequence[str]]) -> dict[Named, str]:
    if any(not name.strip() for _, name in said):
        raise CommandFailed("--group: the name is empty.")
    return {clip: name.strip() for text, name in said for clip in _meant("--group", text, clips)}


def _bitstreams(clips: Sequence[Named], said: Sequence[Sequence[str]]) -> dict[Named, Path]:
    found = {}
    for text, stream in said:
        clip, *others = _meant("--bitstream", text, clips)
        if others:
            raise CommandFailed(printable(f"--bitstream: “{text}” fits {clip.name} and {others[0].name}. Name one."))
        if not is_pipe(clip.path) and not Path(stream).is_file():
            raise CommandFailed(printable(f"--bitstream: there is no file {stream}."))
        found[clip] = Path(stream)
    return found


def read_file_options(arguments: argparse.Namespace, inputs: Inputs) -> Said:
    files = {each: media_file(each.path, arguments, each.name) for each in inputs.files}
    clips = list(dict.fromkeys(each.clip for each in inputs.placed))
    formatted = _with_formats(files, arguments.raw)
    groups, bitstreams = _groups(clips, arguments.group), _bitstreams(clips, arguments.bitstream)
    return Said(files | formatted, set(formatted), groups, bitstreams)
