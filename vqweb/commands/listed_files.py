"""The files that `add` is given, by a manifest or in folders, and what is said of each."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import folders, listings
from assessments.interchange.files import open_file
from assessments.interchange.names import natural_key
from assessments.interchange.readers.rows import Reader
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Row, Sheet, TableError, read_bytes
from metrics.words import counted

_LONGEST_NAME = 300


@dataclass(frozen=True)
class Entry:
    """Its `facts.source` may be a scene. Where nothing is said of either, it is placed `by_name`, as an upload is."""

    facts: ClipFacts
    path: Path
    by_name: bool = False
    caption: str = ""
    is_for_training: bool = False


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]
    sources: dict[str, Path]
    notes: list[str] = field(default_factory=list)
    lacks: str = "the manifest lacks"


def short_names(paths: set[Path]) -> dict[Path, str]:
    """Each one's name, with as many of its folders as tell it from the others."""
    labels = {path: path.name for path in paths}
    for depth in range(2, max((len(path.parts) for path in paths), default=0) + 1):
        counts = Counter(labels.values())
        labels = {path: "/".join(path.parts[-depth:]) if counts[name] > 1 else name for path, name in labels.items()}
    return labels


def whole_path(path: Path) -> Path:
    """With no “..”, and with a link under its own name."""
    return Path(os.path.normpath(path.absolute()))


def _files_in(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> NoReturn:
        raise TableError(str(error.filename), f"it cannot be read as a folder ({error.strerror}).")

    for place, inner, files in os.walk(folder, onerror=refuse, followlinks=True):
        here = Path(place)
        above = {each.resolve() for each in (here, *here.parents)}
        inner[:] = [name for name in inner if not folders.is_hidden(name) and (here / name).resolve() not in above]
        yield from (here / name for name in files)


def media_in(given: Sequence[Path], notes: list[str], without: Path | None = None) -> dict[str, Path]:
    """By the names that they would have if the folders were dropped on the site."""
    labels = short_names(set(map(whole_path, given)))
    found = {
        f"{label}/{path.relative_to(folder).as_posix()}": path
        for folder, label in labels.items()
        for path in _files_in(folder)
    }
    paths = sorted(found, key=natural_key)
    sorted_out, others = folders.sort_out(paths)
    if others:
        notes.append(folders.left_out(others))
    named = {
        f"{folder.name}/{folders.clean_name(found[paths[place]].name)}": found[paths[place]]
        for folder in sorted_out
        for place in folder.files
    }
    return {name: path for name, path in named.items() if not without or without not in path.parents}


def read_folders(given: Sequence[Path], sources: Path | None) -> Listing:
    """The sources' folder may be one of those given, or lie in one."""
    notes: list[str] = []
    clips = media_in(given, notes, sources and whole_path(sources))
    originals = media_in([sources], notes) if sources else {}
    if not clips or (sources and not originals):
        empty = sources if clips else given[0]
        raise TableError(str(empty), f"there are no pictures or videos in it{' but the sources' if originals else ''}.")
    if not sources:
        places = {folders.folder_of(name): path.parent for name, path in clips.items()}
        notes += [
            f"{name} is a condition like the others. If it holds the originals, give --sources {path}."
            for name, path in places.items()
            if folders.may_hold_sources(name)
        ][:3]
    finder = folders.FolderFinder(originals)
    entries = [
        Entry(ClipFacts(name, finder.find(name)[0] or folders.file_stem(name), folders.folder_of(name)), path, True)
        for name, path in clips.items()
    ]
    if originals and (alone := [name for name in clips if not finder.find(name)[0]]):
        notes.append(f"{counted(len(alone), 'clip has', 'clips have')} no source of that name: {some_names(alone)}.")
    return _checked(Listing(entries, originals, list(dict.fromkeys(notes)), "the folders lack"))


def _checked(listing: Listing) -> Listing:
    every = [*listing.sources, *(name for each in listing.entries for name in (each.facts.name, each.facts.source))]
    if long := next((name for name in every if len(name) > _LONGEST_NAME), None):
        raise TableError(f"{long[:40]}…", f"this name is longer than the limit of {_LONGEST_NAME} characters.")
    return listing


class _Manifest:
    """Its columns by their meaning, and the places where its files are."""

    def __init__(self, path: Path, clips: Path | None, sources: Path | None, encoding: str) -> None:
        self.places = {
            role: [folder] if folder else [path.parent, path.parent / f"{role}s"]
            for role, folder in ((Role.CLIP, clips), (Role.SOURCE, sources))
        }
        self.sheet = sheet = _sheet_of(path, encoding)
        self.caption, self.training, self.scene = (
            listings.column_headed(sheet, each) for each in (listings.CAPTION, listings.TRAINING, listings.SCENE)
        )
        roles = _roles(sheet, [self.caption, self.training, self.scene])
        if self.scene is not None and Role.SOURCE not in roles and (sources or self._names_files(self.scene)):
            roles[self.scene], self.scene = Role.SOURCE, None
        if Role.CLIP not in roles:
            raise TableError(path.name, "a manifest needs a column headed “clip”.")
        self.reader = Reader(sheet, roles)

    def _names_files(self, column: int) -> bool:
        """A column of sources may be headed “scene”."""
        return any(self._find(row[column], Role.SOURCE) for row in self.sheet.body)

    def _find(self, written: str, role: Role) -> Path | None:
        paths = (place / written.replace("\\", "/") for place in self.places[role])
        return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113 (a prompt may be too long a name)

    def file(self, row: Row, role: Role) -> Path:
        written = self.reader.required(row, role).replace("\\", "/")
        if not (path := self._find(written, role)):
            raise self.sheet.error(row, self.reader.column[role], f"there is no file {self.places[role][0] / written}")
        return path

    def entry(self, row: Row) -> Entry:
        """With its name and its scene as they are written."""
        reader, sheet = self.reader, self.sheet
        scene = "" if self.scene is None else row[self.scene]
        return Entry(
            ClipFacts(reader.text(row, Role.CLIP), scene, reader.text(row, Role.CONDITION)),
            self.file(row, Role.CLIP),
            caption="" if self.caption is None else listings.caption_in(sheet, row, self.caption),
            is_for_training=self.training is not None and listings.is_yes(sheet, row, self.training),
        )

    def notes(self) -> list[str]:
        read = {self.caption, self.training, self.scene}
        read |= {each for role in (Role.CLIP, Role.SOURCE, Role.CONDITION) for each in self.reader.columns(role)}
        unread = [f"“{title}”" for place, title in enumerate(self.sheet.headings or ()) if title and place not in read]
        notes = [f"{self.sheet.table.name}: not read: {some_names(unread)}."] if unread else []
        return [*self.sheet.notes, *notes]


def _roles(sheet: Sheet, apart: Sequence[int | None] = ()) -> list[Role]:
    from assessments.interchange.roles import layouts  # loads pandas

    return layouts.of_metrics(sheet, {column: Role.IGNORE for column in apart if column is not None})


def _sheet_of(path: Path, encoding: str) -> Sheet:
    """One that has only clips, sources and conditions may have any headings and layout that a table of metrics may."""
    data = read_bytes(path)
    try:
        sheet = open_file(data, path.name, encoding).sheet
    except TableError:
        if listed := listings.read_listing(data, path.name, encoding):
            return listed
        raise
    has_words = sheet and listings.column_headed(sheet, [*listings.CAPTION, *listings.TRAINING]) is not None
    if sheet and not has_words and {Role.CLIP, Role.SOURCE} <= set(_roles(sheet)):
        return sheet
    if found := listings.read_listing(data, path.name, encoding) or (sheet and sheet.headings and sheet):
        return found
    raise TableError(path.name, "a manifest needs a column headed “clip”.")


def read_manifest(path: Path, clips: Path | None, sources: Path | None, encoding: str) -> Listing:
    manifest = _Manifest(path, clips, sources, encoding)
    reader, entries, originals = manifest.reader, {}, {}
    for row in manifest.sheet.body:
        entry = manifest.entry(row)
        if entry.path in entries:
            raise manifest.sheet.error(row, reader.column[Role.CLIP], f"{entry.facts.name} is listed twice")
        entries[entry.path] = entry
        if reader.text(row, Role.SOURCE):
            originals[entry.path] = manifest.file(row, Role.SOURCE), reader.text(row, Role.SOURCE)
    notes = manifest.notes()
    if originals:
        return _checked(_with_sources(list(entries.values()), originals, notes))
    placed = _without_sources(list(entries.values()), has_scenes=manifest.scene is not None)
    if sources and any(not each.by_name for each in placed):
        raise TableError(path.name, "--sources is given, but no column “source” says which file is whose.")
    return _checked(Listing(placed, media_in([sources], notes) if sources else {}, notes))


def _with_sources(entries: list[Entry], originals: dict[Path, tuple[Path, str]], notes: list[str]) -> Listing:
    """`originals` has each clip's source, as a file and as it is written. A clip that is not there has none."""
    clips = short_names({each.path for each in entries})
    sources = short_names({path for path, _ in originals.values()})
    paired = [each for each in entries if each.path in originals]
    found = folders.conditions_by_name([(each.facts.name, originals[each.path][1]) for each in paired])
    conditions = {each.path: condition for each, condition in zip(paired, found, strict=True)}
    in_folders = names_in_folders([each.path for each in entries])
    placed = []
    for each in entries:
        source = sources[originals[each.path][0]] if each.path in originals else each.facts.source
        condition = each.facts.condition or conditions.get(each.path) or folders.folder_of(in_folders[each.path])
        placed.append(replace(each, facts=ClipFacts(clips[each.path], source, condition)))
    return Listing(placed, {sources[path]: path for path, _ in originals.values()}, notes)


def names_in_folders(paths: Sequence[Path]) -> dict[Path, str]:
    """Each clip's path below the folder that holds them all."""
    top = Path(os.path.commonpath([whole_path(path).parent for path in paths]))
    return {path: folders.clean_name(whole_path(path).relative_to(top).as_posix()) for path in paths}


def _without_sources(entries: list[Entry], has_scenes: bool) -> list[Entry]:
    """What the manifest does not say, the folders and the files' names do."""
    names = names_in_folders([each.path for each in entries])
    namesakes = Counter(key for key, _ in {(folders.scene_key(n), folders.folder_of(n)) for n in names.values()})
    scenes = {folders.scene_key(name): folders.file_stem(name) for name in sorted(names.values(), reverse=True)}
    says_more = has_scenes or any(each.facts.condition for each in entries)
    placed = []
    for each in entries:
        name, scene = names[each.path], each.facts.source
        if not has_scenes and namesakes[folders.scene_key(name)] > 1:
            scene = scenes[folders.scene_key(name)]
        facts = ClipFacts(name, scene, each.facts.condition or folders.folder_of(name))
        placed.append(replace(each, facts=facts, by_name=not says_more))
    return placed
