"""Numbered pictures as a video: a pattern such as frame%04d.png, a folder of them, or a zip file of them."""

from __future__ import annotations

import re
import shutil
import tempfile
import zipfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from metrics.media.files import MediaError, MediaFile, MediaInfo, check_length
from metrics.media.picture import Picture
from metrics.media.reading.raw import rate_in
from metrics.media.reading.stills import is_still, probe_still, read_still

_PICTURE = re.compile(r"(.*?)(\d{1,9})(\.(?:png|jpe?g|bmp|tiff?|webp|jp2|j2k|p[gp]m|avif|jxl|hei[cf]))", re.IGNORECASE)
_LARGEST_PICTURE = 400 * 10**6


def _is_zip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def is_sequence(file: MediaFile) -> bool:
    path = file.path
    return _is_zip(path) if path.is_file() else path.is_dir() or bool(re.search(r"%0?\d?d", path.name))


def _listed(file: MediaFile) -> dict[str, int]:
    """The size of each entry that could be a frame."""
    path = file.path
    if path.is_file():
        try:
            with zipfile.ZipFile(path) as archive:
                return {each.filename: each.file_size for each in archive.infolist()}
        except zipfile.BadZipFile:
            raise MediaError(file.name, "the zip file is cut short or damaged.") from None
    if path.is_dir():
        return {each.name: each.stat().st_size for each in path.iterdir()}
    wanted = re.compile(r"\d+".join(map(re.escape, re.split(r"%0?\d?d", path.name, maxsplit=1))))
    return {each.name: each.stat().st_size for each in path.parent.glob("*") if wanted.fullmatch(each.name)}


def _frames(file: MediaFile) -> tuple[dict[str, int], list[int]]:
    """Their sizes by name, in order, and their numbers."""
    sizes = {name: size for name, size in _listed(file).items() if not Path(name).name.startswith(".")}
    found = sorted(filter(None, map(_PICTURE.fullmatch, sizes)), key=lambda each: int(each[2]))
    if not found:
        raise MediaError(
            file.name,
            "it is not a file, and names no numbered pictures."
            if not file.path.is_file()
            else "it is a zip file with no numbered pictures in it.",
        )
    if len(series := {(each[1], each[3]) for each in found}) > 1 or len({int(each[2]) for each in found}) < len(found):
        first, second = ("#".join(each) for each in [*sorted(series), *series][:2])
        raise MediaError(file.name, f"it holds more than one series of pictures, such as {first} and {second}.")
    check_length(file.name, len(found))
    if max(sizes[each[0]] for each in found) > _LARGEST_PICTURE:
        raise MediaError(file.name, "one of its pictures is larger than any of 8K could be.")
    return {each[0]: sizes[each[0]] for each in found}, [int(each[2]) for each in found]


def _stills(file: MediaFile) -> Generator[MediaFile]:
    """One from an archive is on disk only until the next is asked for."""

    def still(path: Path, name: str) -> MediaFile:
        if not is_still(frame := MediaFile(path, f"{file.name} ({name})", film_grain=file.film_grain)):
            raise MediaError(frame.name, "it is not a still picture.")
        return frame

    if not file.path.is_file():
        folder = file.path if file.path.is_dir() else file.path.parent
        yield from (still(folder / name, name) for name in _frames(file)[0])
        return
    with zipfile.ZipFile(file.path) as archive, tempfile.TemporaryDirectory() as scratch:
        for name in _frames(file)[0]:
            try:
                with archive.open(name) as entry, (path := Path(scratch) / "frame").open("wb") as copy:
                    shutil.copyfileobj(entry, copy)
            except (zipfile.BadZipFile, RuntimeError, EOFError, NotImplementedError) as error:
                raise MediaError(file.name, f"{name} cannot be unpacked ({error}).") from None
            yield still(path, name)


def probe_sequence(file: MediaFile) -> MediaInfo:
    sizes, numbers = _frames(file)
    with closing(_stills(file)) as frames:
        first = probe_still(next(frames))
    fps, notes = file.raw.fps or rate_in(file.name.lower()), list(first.notes)
    if not fps:
        notes.append("No frame rate was given for these pictures, so they were read as 25 frames/s.")
    if gap := next((before + 1 for before, after in pairwise(numbers) if after > before + 1), None):
        notes.append(f"Their numbers have gaps, the first at {gap}.")
    first = replace(first, fps=fps or Fraction(25), fps_assumed=not fps)
    return replace(first, frames=len(sizes), coded_bytes=sum(sizes.values()), notes=tuple(notes))


def read_sequence(file: MediaFile) -> Generator[Picture]:
    with closing(_stills(file)) as frames:
        for index, (picture, _) in enumerate(map(read_still, frames)):
            if index == 0:
                form = picture.size, picture.layout
            elif (picture.size, picture.layout) != form:
                raise MediaError(file.name, f"its picture {index + 1} differs from the first in size, depth or colour.")
            yield picture
