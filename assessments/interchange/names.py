"""Names of clips: matching them across files, and reading a clip's source and condition from them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from itertools import product

from assessments.analysis.study import ClipFacts

EXTENSION = re.compile(
    r"\.(mp4|m4v|mov|mkv|webm|avi|m?ts|m2ts|mpe?g|m2v|mxf|ivf|y4m|yuv|raw|h?26[45]|hevc"
    r"|png|jpe?g|bmp|tiff?|webp|jp2|j2k|avif|p[gp]m|json)$",
    re.IGNORECASE,
)
_REFERENCE_WORD = re.compile(r"ref|reference|orig|original|src|source|master|pristine|hrc0+")
_FORMAT_WORD = re.compile(r"\d+x\d+|\d+(p|i|fps|hz|bits?)|q?cif|(yuv)?4[24][024]p?(\d+le)?")
_DEEPEST = 20
REMEMBERED_NAMES = 2**15  # each upload looks at the names of all the experiment's files

Folders = tuple[str, ...]
Words = tuple[str, ...]


def tidy(name: str) -> str:
    """An id that a data frame wrote as 9001.0 is 9001."""
    return re.sub(r"^(\d+)\.0$", r"\1", name) if ".0" in name else name


def fold(name: str) -> str:
    """The same for names that differ only in case, spacing or width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def base_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def stem(name: str) -> str:
    return EXTENSION.sub("", base_name(name))


def natural_key(name: str) -> list[str | int]:
    """Sorts crf8 before crf16."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]{1,18})", fold(name)))]


def folders_of(name: str) -> Folders:
    """As they are compared, whichever slash parts them."""
    return tuple(part for part in map(str.strip, re.split(r"[/\\]", fold(name))[:-1]) if part not in ("", "."))


def _last(folders: Folders, count: int) -> Folders:
    return folders[-count:] if count else ()


def _telling_depths(paths: set[Folders]) -> dict[Folders, int]:
    """How many of its last folders tell each path from the others."""
    depths: dict[Folders, int] = {}
    depth = 0
    while len(depths) < len(paths):
        counts = Counter(_last(path, depth) for path in paths)
        depths = {path: depth for path in paths if counts[_last(path, depth)] == 1} | depths
        depth += 1
    return depths


class _Side:
    """The names of one table. What tells two of them apart counts even once one of the two is paired."""

    def __init__(self, names: Iterable[str]) -> None:
        self.folders = {name: folders_of(name) for name in names}
        self.depths = _telling_depths(set(self.folders.values()))
        self.files = [{name: fold(part(name)) for name in self.folders} for part in (base_name, stem)]
        self.needed = [self._depths_among_namesakes(files) for files in self.files]

    def _depths_among_namesakes(self, files: dict[str, str]) -> dict[str, int]:
        places = defaultdict(set)
        for name, file in files.items():
            places[file].add(self.folders[name])
        depths = {file: _telling_depths(paths) for file, paths in places.items()}
        return {name: depths[file][self.folders[name]] for name, file in files.items()}

    def keys(self, names: Iterable[str], depth: int, looseness: int) -> dict[str, Hashable]:
        """Each file's name with its last folders. A name that needs more of them has None."""
        files, needed = self.files[looseness], self.needed[looseness]
        return {
            name: (_last(self.folders[name], depth), files[name]) if needed[name] <= depth else None for name in names
        }


def _lone_pairs(ours: Mapping[str, Hashable], theirs: Mapping[str, Hashable]) -> list[tuple[str, str]]:
    """The names that share a key with one name of the other side, and with no other."""
    groups: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, keys in enumerate((ours, theirs)):
        for name, key in keys.items():
            groups[key][side].append(name)
    groups.pop(None, None)
    return [(first[0], second[0]) for first, second in groups.values() if len(first) == len(second) == 1]


def _conflict(ours: _Side, first: str, theirs: _Side, second: str) -> bool:
    """qp22/a.mp4 is not qp37/a.mp4. Nor is A/x4/a.png B/x4/a.png, in a table that has both folders."""
    one, other = ours.folders[first], theirs.folders[second]
    depth = min(len(one), len(other), max(1, ours.depths[one], theirs.depths[other]))
    return _last(one, depth) != _last(other, depth)


def match_names(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Pairs names one to one, letting go in turn of case, outer folders and extension. An ambiguous one is left."""
    given, known = list(given), list(known)
    if not given or not known:
        return {}
    left, right = dict.fromkeys(given), dict.fromkeys(known)
    pairs: dict[str, str] = {}

    def take(found: Iterable[tuple[str, str]]) -> None:
        for first, second in found:
            pairs[first] = second
            del left[first], right[second]

    for key in (str, fold):
        take(_lone_pairs({name: key(name) for name in left}, {name: key(name) for name in right}))
    if not left or not right:
        return pairs
    ours, theirs = _Side(given), _Side(known)
    deepest = min(_DEEPEST, max(map(len, [*ours.depths, *theirs.depths])))
    for depth, looseness in product(range(deepest, -1, -1), range(2)):
        found = _lone_pairs(ours.keys(left, depth, looseness), theirs.keys(right, depth, looseness))
        take((first, second) for first, second in found if not _conflict(ours, first, theirs, second))
    return pairs


def match_facts(given: Mapping[str, ClipFacts], known: Mapping[str, ClipFacts]) -> dict[str, str]:
    """Pairs names one to one by each one's source and condition."""

    def key(clip: ClipFacts) -> Hashable:
        facts = fold(stem(clip.source)), "reference" if clip.is_reference else fold(clip.condition)
        return facts if all(facts) else None

    ours, theirs = ({name: key(clip) for name, clip in side.items()} for side in (given, known))
    return dict(_lone_pairs(ours, theirs))


def differ_in_extension(first: str, second: str) -> bool:
    found = [EXTENSION.search(name) for name in (first, second)]
    return bool(found[0] and found[1] and found[0][0].lower() != found[1][0].lower())


def _words(name: str) -> list[re.Match[str]]:
    return list(re.finditer(r"[^\W_]+", stem(name)))


@lru_cache(REMEMBERED_NAMES)
def words_in(name: str) -> Words:
    return tuple(fold(each[0]) for each in _words(name))


@lru_cache(REMEMBERED_NAMES)
def telling_words(source: str) -> Words:
    """Those of a source's name that its clips' names will have too."""
    return tuple(
        each for each in words_in(source) if not _REFERENCE_WORD.fullmatch(each) and not _FORMAT_WORD.fullmatch(each)
    )


def without_words(name: str, taken: range) -> str:
    """What is left of the name's stem."""
    text, words = stem(name), _words(name)
    parts = text[: words[taken[0]].start()], text[words[taken[-1]].end() :]
    return "_".join(filter(None, (part.strip(" _-.") for part in parts)))


def names_a_reference(name: str) -> bool:
    words = words_in(name)
    # "src" opens many clips' names (src_01_hrc_02), so only hrc00 counts anywhere but at the end.
    return bool(words) and (
        bool(_REFERENCE_WORD.fullmatch(words[-1])) or any(re.fullmatch("hrc0+", word) for word in words)
    )


def pair_by_name(clip: str, sources: Iterable[str]) -> tuple[str | None, str]:
    """The source whose name the clip's name holds, and the rest of the clip's name as its condition.

    Whole words are compared, so src1 does not claim src10's clips. None if no source, or more than one, fits best.
    """
    words = words_in(clip)
    fits = []
    sources = list(sources)
    for source in sources:
        own, telling = words_in(source), telling_words(source)
        for wanted in (own, telling):
            start = next((i for i in range(len(words)) if wanted and words[i : i + len(wanted)] == wanted), None)
            if start is not None:
                fits.append(((len(wanted), -start), source, range(start, start + len(wanted))))
                break
        else:
            if telling and telling[0] == next(iter(words), None):
                shared = next((i for i, pair in enumerate(zip(telling, words, strict=False)) if len(set(pair)) > 1), 1)
                fits.append(((0, shared), source, range(shared)))
    best = max((fit[0] for fit in fits), default=None)
    winners = [fit for fit in fits if fit[0] == best]
    if len(winners) != 1:
        return (sources[0] if len(sources) == 1 else None), stem(clip)
    _, source, taken = winners[0]
    return source, without_words(clip, taken) or base_name(clip).rpartition(".")[2]
