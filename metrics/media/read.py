"""The way in for any media file, video or still."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice

from metrics.media.files import MAX_BYTES, MediaError, MediaFile, MediaInfo
from metrics.media.picture import Picture
from metrics.media.reading import sequences
from metrics.media.reading.raw import is_raw
from metrics.media.reading.stills import is_still, probe_still, read_still
from metrics.media.reading.video import Damage, probe_video, read_video, seek_video
from metrics.words import counted

Progress = Callable[[float], None]


def _is_still(file: MediaFile) -> bool:
    return not is_raw(file.name) and is_still(file)


def _is_sequence(file: MediaFile) -> bool:
    return not (is_raw(file.name) and file.path.is_file()) and sequences.is_sequence(file)


def probe(file: MediaFile) -> MediaInfo:
    """Describes a file without decoding it through, or raises MediaError."""
    try:
        if _is_sequence(file):
            return sequences.probe_sequence(file)
        if not file.path.is_file():
            raise MediaError(file.name, "it is not a file." if file.path.exists() else "there is no such file.")
        size = file.path.stat().st_size
        if size == 0:
            raise MediaError(file.name, "the file is empty.")
        if size > MAX_BYTES:
            raise MediaError(file.name, f"it is larger than the limit of {MAX_BYTES // 10**9} GB.")
        return probe_still(file) if _is_still(file) else probe_video(file)
    except OSError as error:
        raise MediaError(file.name, f"it cannot be read ({error.strerror}).") from None


def read_pictures(
    file: MediaFile, threads: int = 1, damage: Damage | None = None, own_sizes: bool = False
) -> Generator[Picture]:
    if _is_sequence(file):
        yield from sequences.read_sequence(file)
    elif _is_still(file):
        yield read_still(file)[0]
    else:
        yield from read_video(file, threads, damage, own_sizes)


def read_frame(file: MediaFile, info: MediaInfo, index: int) -> Picture:
    """One of `read_pictures`. `info` is from `inspect`."""
    # A note may tell of damage or of a rotation flag, which only the first frame need carry.
    if index > 8 and not info.notes and not _is_sequence(file) and (picture := seek_video(file, index, info.frames)):
        return picture
    with closing(read_pictures(file, threads=0)) as pictures:
        return next(islice(pictures, index, None))


def inspect(
    file: MediaFile, threads: int = 1, progress: Progress | None = None, watch: Callable[[Picture], None] | None = None
) -> tuple[MediaInfo, Picture]:
    """Probes, then decodes every frame for an exact count. Also gives a picture from about the middle.

    `watch` is shown each frame.
    """
    info = probe(file)
    damage = Damage()
    for index, picture in enumerate(read_pictures(file, threads, damage)):
        if index <= info.frames // 2:
            middle = picture
        if watch:
            watch(picture)
        if progress:
            progress(index / info.frames)
    return replace(info, frames=index + 1, notes=info.notes + damage_notes(damage)), middle


def damage_notes(damage: Damage, scaler: str = "bicubic") -> tuple[str, ...]:
    notes = []
    if damage.frames:
        notes.append(f"The decoder concealed or skipped {counted(damage.frames, 'damaged frame')}.")
    if damage.resized:
        notes.append(
            f"Its size or layout changes midway. {counted(damage.resized, 'frame was', 'frames were')} scaled "
            f"to fit ({scaler})."
        )
    return tuple(notes)
