"""Whether a folder is one video, as numbered pictures, or holds files that are each measured by themselves."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image

from assessments.interchange.folders import MEDIA, FolderFinder, holds_name, is_hidden
from metrics.media.files import MediaError, MediaFile
from metrics.media.read import probe, read_pictures
from metrics.media.reading.raw import is_raw
from metrics.media.reading.stills import is_still


def _media_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if MEDIA.search(path.name) and not is_hidden(path.name) and path.is_file()]


def _outline(path: Path) -> object:
    """Equal for pictures whose headers are alike."""
    try:
        with Image.open(path) as image:
            return image.size, image.mode
    except (OSError, ValueError, Image.DecompressionBombError):
        return path


def _is_one_video(folder: Path) -> bool:
    """It holds one series of numbered pictures, all of one size and kind."""
    file = MediaFile.of(folder)
    try:
        probe(file)
        if len(set(map(_outline, _media_among(folder.iterdir())))) > 1:
            deque(read_pictures(file), 0)
    except MediaError:
        return False
    return True


def _is_still(path: Path) -> bool:
    try:
        return path.is_file() and not is_raw(path.name) and is_still(MediaFile.of(path))
    except (OSError, MediaError):
        return False


def _has_only_stills(path: Path) -> bool:
    files = _media_among(path.rglob("*")) if path.is_dir() else [path]
    return bool(files) and all(map(_is_still, files))


def _is_of_its_pictures(clips: Path, sources: Path) -> bool:
    """Whether a folder holds encodes of single pictures, such as intra frames, and none of the whole series."""
    names = [path.name for path in _media_among(clips.rglob("*"))]
    pictures, whole = FolderFinder(path.name for path in _media_among(sources.iterdir())), sources.absolute().name
    return any(pictures.find(name)[0] for name in names) and not any(holds_name(name, whole) for name in names)


def read_as_videos(reference: Path, clips: Sequence[Path]) -> set[Path]:
    """The folders that are videos. Each is that can be, unless it would then have only stills to be compared with."""
    videos = {path for path in (reference, *clips) if path.is_dir() and _is_one_video(path)}
    if _is_still(reference):
        return {path for path in videos if len(_media_among(path.iterdir())) == 1}
    if not reference.is_dir():
        return videos
    if reference in videos and not videos.isdisjoint(clips):
        return videos
    are_pictures = all(_has_only_stills(path) or _is_of_its_pictures(path, reference) for path in clips)
    return videos if reference in videos and not are_pictures else set()
