"""A folder for each condition: which of its files are clips, what they are called, and where their names put them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile

from assessments.analysis.study import some_names
from assessments.interchange import names
from assessments.interchange.names import REMEMBERED_NAMES, Words, fold
from metrics.words import counted

MEDIA = re.compile(
    r"\.(mp4|m4v|mov|qt|3gp|3g2|mkv|webm|avi|flv|m?ts|m2ts|mpe?g|m[12]v|vob|mxf|ivf|obu|av1|wmv|asf|ogv|y4m|yuv|raw"
    r"|nv12|i420|uyvy|h?26[1-6]|avc|hevc|vvc|mjpe?g|gif|a?png|jpe?g|jfif|bmp|tiff?|webp|jp2|j2[kc]|avif|hei[cf]|jxl"
    r"|p[bgnp]m)$",
    re.IGNORECASE,
)
_SYSTEM_FILES = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "@eadir", "$recycle.bin", "icon"}
_SOURCE_WORD = re.compile(r"gts?|hr|hq|(ground)?truth|refs?|references?|src|sources?|orig|originals?|pristine|masters?")


def clean_name(name: str) -> str:
    composed = unicodedata.normalize("NFC", name)
    return "".join(each for each in composed if unicodedata.category(each) not in ("Cc", "Cs"))


def folder_of(name: str) -> str:
    return name.rpartition("/")[0]


def file_stem(name: str) -> str:
    return MEDIA.sub("", name.rpartition("/")[2])


@lru_cache(REMEMBERED_NAMES)
def scene_key(name: str) -> str:
    """The same for A/0001.png and B/0001.JPG."""
    return fold(file_stem(name))


@lru_cache(REMEMBERED_NAMES)
def whole_key(scene: str) -> str:
    """A scene's name is no path, whatever slashes and points it has."""
    return fold(scene)


def is_hidden(part: str) -> bool:
    """Whether this file or folder is the operating system's, or another program's."""
    return part.startswith(".") or fold(part) in _SYSTEM_FILES


def may_hold_sources(folder: str) -> bool:
    return any(_SOURCE_WORD.fullmatch(word) for word in re.findall(r"[^\W\d_]+", fold(folder)))


@dataclass
class Folder:
    """`path` is as it was given, and `name` is that less a parent. `files` are places in the list of paths."""

    path: str
    name: str
    files: list[int] = field(default_factory=list)


def _shared_depth(paths: Sequence[list[str]]) -> int:
    """How many of their outer folders all have in common."""
    levels = zip(*paths, strict=False)
    return len(list(takewhile(lambda level: len(set(level)) == 1, levels)))


def sort_out(paths: Sequence[str]) -> tuple[list[Folder], list[str]]:
    """The folders that hold media, and the paths that are neither media nor hidden.

    Each path starts at a folder that was chosen. If that is one folder with several in it, it is only their parent.
    """
    found: dict[str, Folder] = {}
    others = []
    for place, path in enumerate(map(clean_name, paths)):
        if any(map(is_hidden, path.split("/")[1:])):
            continue
        if MEDIA.search(path):
            folder = folder_of(path)
            found.setdefault(folder, Folder(folder, folder)).files.append(place)
        else:
            others.append(path)
    inner = [each for each in found.values() if "/" in each.path]
    if len(inner) > 1 and len({path.split("/")[0] for path in found}) == 1:
        shared = _shared_depth([each.path.split("/")[:-1] for each in inner])
        shorter = ["/".join(each.path.split("/")[shared:]) for each in inner]
        if not set(shorter) & set(found):
            for each, name in zip(inner, shorter, strict=True):
                each.name = name
    return sorted(found.values(), key=lambda each: names.natural_key(each.name)), others


def left_out(others: Sequence[str]) -> str:
    return f"Left out, as neither picture nor video: {counted(len(others), 'file')} ({some_names(others)})."


def scenes_filled(sources: Sequence[str], scenes: Iterable[str]) -> dict[str, str]:
    """For each new source, the scene that has its name, with or without its folders and extension."""
    exact = set(scenes)
    filled = {source: source for source in sources if source in exact}
    by_key = defaultdict(list)
    for scene in exact - set(filled):
        by_key[scene_key(scene) if MEDIA.search(scene) else whole_key(scene)].append(scene)
    for source in sources:
        if source not in filled and len(by_key[scene_key(source)]) == 1:
            filled[source] = by_key.pop(scene_key(source))[0]
    return filled


def _runs(words: Words) -> Iterator[tuple[Words, range]]:
    """Every run of words and its place, the longest and then the earliest first."""
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            yield words[start : start + length], range(start, start + length)


@lru_cache(REMEMBERED_NAMES)
def _as_picture(name: str) -> str:
    """The file's name with an extension that `names` knows, whatever its own is."""
    return f"{file_stem(name)}.png"


@lru_cache(REMEMBERED_NAMES)
def _spellings(source: str) -> frozenset[Words]:
    """The runs of words by which a clip in a folder may name it: 0001_gt.png is 0001 too."""
    own, telling = names.words_in(_as_picture(source)), names.telling_words(_as_picture(source))
    return frozenset({own, telling, tuple(each for each in telling if not _SOURCE_WORD.fullmatch(each))} - {()})


@lru_cache(REMEMBERED_NAMES)
def _word_set(name: str) -> frozenset[str]:
    return frozenset(names.words_in(_as_picture(name)))


def may_name(clip: str, source: str) -> bool:
    """Quick, and true wherever `FolderFinder` could give the clip this source."""
    words = _word_set(clip)
    return any(map(words.issuperset, _spellings(source))) or scene_key(clip) == scene_key(source)


class FolderFinder:
    """Finds the source of a clip in a folder: the one of its own name, or else one whose whole name it holds."""

    def __init__(self, sources: Iterable[str]) -> None:
        self._by_key: dict[str, list[str]] = defaultdict(list)
        self._by_words: dict[Words, list[str]] = defaultdict(list)
        for source in sources:
            self._by_key[scene_key(source)].append(source)
            for words in _spellings(source):
                self._by_words[words].append(source)

    def find(self, clip: str) -> tuple[str, str]:
        """The source, or "" if none or several fit, and the rest of the file's name."""
        if fitting := self._by_key.get(scene_key(clip)):
            return _nearest(clip, fitting), ""
        for words, place in _runs(names.words_in(_as_picture(clip))):
            if fitting := self._by_words.get(words):
                return _nearest(clip, fitting), names.without_words(_as_picture(clip), place)
        return "", ""


def _nearest(clip: str, sources: list[str]) -> str:
    """A/set5/1.png goes with GT/set5/1.png, not with GT/set14/1.png or GT/set5/1.jpg."""
    folders = set(names.folders_of(clip))

    def nearness(source: str) -> tuple[int, bool]:
        is_namesake = fold(names.base_name(source)) == fold(names.base_name(clip))
        return len(folders.intersection(names.folders_of(source))), is_namesake

    best = max(map(nearness, sources))
    nearest = [source for source in sources if nearness(source) == best]
    return nearest[0] if len(nearest) == 1 else ""


def holds_name(clip: str, source: str) -> bool:
    """Whether the source's whole name stands in that of a clip that is in no folder."""
    text = f" {' '.join(names.words_in(clip))} "
    return any(
        f" {' '.join(words)} " in text for words in (names.words_in(source), names.telling_words(source)) if words
    )


class FlatFinder:
    """Gives what `names.pair_by_name` does, without trying every source for every clip."""

    def __init__(self, sources: Iterable[str]) -> None:
        self._sources = list(sources)
        self._by_words: dict[Words, set[str]] = defaultdict(set)
        self._openings: set[Words] = set()
        self._by_opening: dict[tuple[Words, bool], str | None] = {}
        for source in self._sources:
            telling = names.telling_words(source)
            self._by_words[names.words_in(source)].add(source)
            self._by_words[telling].add(source)
            self._openings.update(telling[: end + 1] for end in range(len(telling)))

    def find(self, clip: str) -> tuple[str, str]:
        """The source and the condition, or two empty names."""
        words = names.words_in(clip)
        held = {source for run, _ in _runs(words) for source in self._by_words.get(run, ())}
        if not held:
            # Only how its name opens can then decide, and that is the same for many clips.
            length = sum(words[: end + 1] in self._openings for end in range(len(words)))
            opening = words[:length], length == len(words)
            if opening not in self._by_opening:
                self._by_opening[opening] = names.pair_by_name(clip, self._sources)[0]
            held = set(filter(None, [self._by_opening[opening]]))
        source, condition = names.pair_by_name(clip, held) if held else (None, "")
        return (source, condition) if source else ("", "")


def condition_in(folder: str, source: str, rest: str) -> str:
    """For a folder that holds several clips of a source, which the `rest` of their names tells apart."""
    parts = [part for part in folder.split("/") if fold(part) != scene_key(source)]
    return "/".join(filter(None, [*parts, rest])) or folder


def crowded(placed: Iterable[tuple[str, str]]) -> set[str]:
    """The folders that hold several clips of one source, given each clip's name and its source."""
    counts = Counter((folder_of(name), source) for name, source in placed if source)
    return {folder for (folder, _), count in counts.items() if count > 1 and folder}


def condition_of(folder: str, source: str, rest: str, crowded_folders: Collection[str]) -> str:
    """A clip's folder, or the `rest` of its name if it is in none, or both if the folder is crowded."""
    if not folder:
        return rest
    return condition_in(folder, source, rest) if folder in crowded_folders else folder


def conditions_by_name(listed: Sequence[tuple[str, str]]) -> list[str]:
    """The condition of each clip, given its path and its source: the rest of its name, as `pair_by_name` gives it.

    Where that would merge what the folders keep apart, the folders are the conditions.
    """
    plain = [names.pair_by_name(clip, [source])[1] for clip, source in listed]
    paths = [re.split(r"[/\\]", clip)[:-1] for clip, _ in listed]
    shared = _shared_depth(paths)
    folders = ["/".join(path[shared:]) for path in paths]
    places, rests = defaultdict(set), defaultdict(set)
    for (clip, source), folder, condition in zip(listed, folders, plain, strict=True):
        says_nothing = fold(names.base_name(clip)) == fold(names.base_name(source))
        is_sources_own = scene_key(names.base_name(source)) == fold(folder)
        places["" if says_nothing and not is_sources_own else source, condition].add(folder)
        rests[folder, source].add(condition)
    if all(len(each) == 1 for each in places.values()):
        return plain
    shared_by_several = {folder for (folder, _), each in rests.items() if len(each) > 1}
    return [
        condition_in(folder, names.base_name(source), rest if folder in shared_by_several or not folder else "")
        for (_, source), folder, rest in zip(listed, folders, plain, strict=True)
    ]
