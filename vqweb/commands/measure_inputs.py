"""The files, folders and pipes that `measure` is given, as clips that each have a source and a condition."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from assessments.analysis.study import some_names
from assessments.interchange import folders, names
from assessments.interchange.table import TableError
from metrics.media.reading.pipes import STANDARD_INPUT, is_pipe
from metrics.words import counted
from vqweb.cli import CommandFailed
from vqweb.commands.common import printable
from vqweb.commands.image_sequences import read_as_videos
from vqweb.commands.listed_files import media_in, names_in_folders, short_names, whole_path


@dataclass(frozen=True)
class Named:
    """`filed_as` is the name that it would have on the site, with the folder that is its condition."""

    path: Path
    name: str
    filed_as: str
    is_listed: bool = False


@dataclass(frozen=True)
class Placed:
    """`rest` is the clip's file name without its source's. With `by_folder`, only a folder names the source."""

    clip: Named
    source: Named
    rest: str
    condition: str = ""
    by_folder: bool = False

    @property
    def folder(self) -> str:
        return folders.folder_of(self.clip.filed_as)


@dataclass(frozen=True)
class Inputs:
    placed: list[Placed]
    unmatched_clips: list[str] = field(default_factory=list)
    unmatched_sources: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Named]:
        return list(dict.fromkeys(file for each in self.placed for file in (each.source, each.clip)))


def _own_name(path: Path, piped_name: str) -> str:
    if path == STANDARD_INPUT:
        return piped_name
    return f"pipe{path.name}" if path.name.isdigit() and is_pipe(path) else path.name or whole_path(path).name


def _given(paths: Sequence[Path], piped_name: str) -> dict[Path, Named]:
    """Clips that share a name go by their paths. Where they lie in several folders, those are conditions."""
    own = {path: _own_name(path, piped_name) for path in paths}
    counts = Counter(own[path] for path in paths)
    on_disk = [path for path in paths if not is_pipe(path)]
    filed = names_in_folders(on_disk) if on_disk else {}
    return {
        path: Named(path, str(path) if counts[name] > 1 else name, filed.get(path, name)) for path, name in own.items()
    }


def _listed(given: Sequence[Path], notes: list[str], without: Sequence[Path]) -> list[Named]:
    """What is `without`, or lies in it, is left out, unless a folder that was given lies in it too."""
    tops = list(map(whole_path, given))
    apart = {path for path in map(whole_path, without) if not any(path in top.parents for top in tops)}
    found = [
        Named(path, name, name, is_listed=True)
        for name, path in media_in(given, notes).items()
        if apart.isdisjoint((path, *path.parents))
    ]
    for folder, top in zip(given, tops, strict=True):
        if not any(top in each.path.parents for each in found):
            raise TableError(str(folder), "there are no pictures or videos in it to measure.")
    return found


def _found_by_name(clips: Sequence[Named], sources: Sequence[Named]) -> list[Placed]:
    by_name = {each.filed_as: each for each in sources}
    in_folder, flat = folders.FolderFinder(by_name), folders.FlatFinder(by_name)
    found = ((clip, *(in_folder if "/" in clip.filed_as else flat).find(clip.filed_as)) for clip in clips)
    named = {clip: Placed(clip, by_name[source], rest) for clip, source, rest in found if source}
    placed = _found_by_folder(clips, sources) | named
    return [placed[clip] for clip in clips if clip in placed]


def _found_by_folder(clips: Sequence[Named], sources: Sequence[Named]) -> dict[Named, Placed]:
    """By the nearest folder that is named as a source. One that holds every file says nothing of any."""
    by_key = defaultdict(list)
    for source in sources:
        by_key[folders.scene_key(source.filed_as)].append(source)
    top = os.path.commonpath([whole_path(each.path).parent for each in (*clips, *sources)])
    found = {}
    for clip in (each for each in clips if not is_pipe(each.path)):
        keys = map(folders.whole_key, reversed(whole_path(clip.path).parent.relative_to(top).parts))
        fitting = next((by_key[key] for key in keys if key in by_key), [])
        if len(fitting) == 1:
            found[clip] = Placed(clip, fitting[0], folders.file_stem(clip.filed_as), by_folder=True)
    return found


def _of_one_source(clips: Sequence[Named], source: Named) -> list[Placed]:
    """A clip that is given by itself is the source's. So are a folder's, unless only some of them bear its name."""
    found = {each.clip: each for each in _found_by_name(clips, [source])}
    takes_all = not any(clip.is_listed for clip in found)
    return [
        found.get(clip) or Placed(clip, source, names.pair_by_name(clip.filed_as, [source.name])[1])
        for clip in clips
        if clip in found or takes_all or not clip.is_listed
    ]


def _with_conditions(placed: list[Placed]) -> list[Placed]:
    crowded = folders.crowded((each.clip.filed_as, each.source.filed_as) for each in placed)

    def condition(each: Placed) -> str:
        if each.by_folder:
            return folders.condition_in(each.folder, each.source.filed_as, each.rest)
        return folders.condition_of(each.folder, each.source.filed_as, each.rest, crowded)

    return [replace(each, condition=condition(each)) for each in placed]


def _sources_in(folder: Path, clips: Sequence[Path], notes: list[str]) -> list[Named]:
    found = _listed([folder], notes, without=[path for path in clips if whole_path(path) != whole_path(folder)])
    short = short_names({each.path for each in found})
    return [replace(each, name=short[each.path]) for each in found]


def _check_pipes(paths: Sequence[Path], piped_name: str | None) -> None:
    if twice := [path for path, count in Counter(filter(is_pipe, paths)).items() if count > 1]:
        raise CommandFailed(printable(f"{twice[0]} is given twice, but a pipe can be read only once."))
    if piped_name is not None and STANDARD_INPUT not in paths:
        raise CommandFailed("--name is the name of what - reads, and no - is given.")


def read_inputs(reference: Path, given: Sequence[Path], by_name: bool = False, piped_name: str | None = None) -> Inputs:
    """With `by_name`, no folder is read as a video. Raises TableError for a folder that is of no use."""
    _check_pipes([reference, *given], piped_name)
    piped_name, notes = piped_name or "stdin", list[str]()
    videos = set() if by_name else read_as_videos(reference, given)
    listed = [path for path in given if path.is_dir() and path not in videos]
    if by_name and not listed and not reference.is_dir():
        raise CommandFailed("--by-name pairs the files in folders, and no folder is given.")
    single = [path for path in given if path not in listed]
    clips = list(map(_given(single, piped_name).__getitem__, single))
    clips += _listed(listed, notes, without=[reference, *single]) if listed else []
    if reference.is_dir() and reference not in videos:
        sources = _sources_in(reference, given, notes)
        placed = _found_by_name(clips, sources)
    else:
        name = _own_name(reference, piped_name)
        sources = [Named(reference, name, name)]
        placed = _of_one_source(clips, sources[0])
    if reference in videos and videos.intersection(given):
        notes.append("The folders were read as videos, a picture for each frame. For separate stills, add --by-name.")
    used = {file for each in placed for file in (each.clip, each.source)}
    lone_clips, lone_sources = ([each.name for each in side if each not in used] for side in (clips, sources))
    if not placed:
        cause = f"no clip's name holds that of just one source. The clips: {some_names(lone_clips)}."
        raise TableError(str(reference), f"{cause} The sources: {some_names(lone_sources)}.")
    notes += _of_unmatched(lone_clips, lone_sources)
    return Inputs(_with_conditions(placed), lone_clips, lone_sources, list(dict.fromkeys(notes)))


def _of_unmatched(clips: list[str], sources: list[str]) -> list[str]:
    notes = []
    if clips:
        notes.append(f"Not measured, as the name fits no source or several: {some_names(clips, 20)}.")
    if sources:
        notes.append(f"{counted(len(sources), 'source has', 'sources have')} no clip: {some_names(sources, 20)}.")
    return notes
