"""Names of clips: matching them across files, and reading a clip's source and condition from them."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from assessments.analysis.study import ClipFacts

EXTENSION = re.compile(
    r"\.(mp4|m4v|mov|mkv|webm|avi|m?ts|m2ts|mpe?g|m2v|mxf|ivf|y4m|yuv|raw|h?26[45]|hevc"
    r"|png|jpe?g|bmp|tiff?|webp|jp2|j2k|avif|p[gp]m|json)$",
    re.IGNORECASE,
)
_REFERENCE_WORD = re.compile(r"ref|reference|orig|original|src|source|master|pristine|hrc0+")
_FORMAT_WORD = re.compile(r"\d+x\d+|\d+(p|i|fps|hz|bits?)|q?cif|(yuv)?4[24][024]p?(\d+le)?")


def tidy(name: str) -> str:
    """An id that a data frame wrote as 9001.0 is 9001."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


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


def match_names(given: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Pairs names one to one, letting go in turn of case, folders and extension. An ambiguous name stays unpaired."""
    left, right = dict.fromkeys(given), dict.fromkeys(known)
    pairs: dict[str, str] = {}
    keys: tuple[Callable[[str], str], ...] = (
        str,
        fold,
        lambda name: fold(base_name(name)),
        lambda name: fold(stem(name)),
    )
    for key in keys:
        groups: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, names in enumerate((left, right)):
            for name in names:
                groups[key(name)][side].append(name)
        for ours, theirs in groups.values():
            if len(ours) == len(theirs) == 1 and not _conflict(ours[0], theirs[0]):
                pairs[ours[0]] = theirs[0]
                del left[ours[0]], right[theirs[0]]
    return pairs


def match_facts(given: Mapping[str, ClipFacts], known: Mapping[str, ClipFacts]) -> dict[str, str]:
    """Pairs names one to one by each one's source and condition."""
    groups: dict[tuple[str, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, facts in enumerate((given, known)):
        for name, each in facts.items():
            groups[fold(stem(each.source)), "reference" if each.is_reference else fold(each.condition)][side].append(
                name
            )
    return {ours[0]: theirs[0] for key, (ours, theirs) in groups.items() if all(key) and len(ours) == len(theirs) == 1}


def differ_in_extension(first: str, second: str) -> bool:
    found = [EXTENSION.search(name) for name in (first, second)]
    return bool(found[0] and found[1] and found[0][0].lower() != found[1][0].lower())


def _conflict(first: str, second: str) -> bool:
    """qp22/a.mp4 is not qp37/a.mp4: where both name a folder, it must be the same one."""
    folders = [re.split(r"[/\\]", fold(name))[-2:-1] for name in (first, second)]
    return all(folders) and folders[0] != folders[1]


def _words(name: str) -> list[re.Match[str]]:
    return list(re.finditer(r"[^\W_]+", stem(name)))


def names_a_reference(name: str) -> bool:
    words = [fold(each[0]) for each in _words(name)]
    # "src" opens many clips' names (src_01_hrc_02), so only hrc00 counts anywhere but at the end.
    return bool(words) and (
        bool(_REFERENCE_WORD.fullmatch(words[-1])) or any(re.fullmatch("hrc0+", word) for word in words)
    )


def pair_by_name(clip: str, sources: Iterable[str]) -> tuple[str | None, str]:
    """The source whose name the clip's name holds, and the rest of the clip's name as its condition.

    Whole words are compared, so src1 does not claim src10's clips. None if no source, or more than one, fits best.
    """
    clip_words = _words(clip)
    words = [fold(each[0]) for each in clip_words]
    fits = []
    sources = list(sources)
    for source in sources:
        own = [fold(each[0]) for each in _words(source)]
        telling = [each for each in own if not _REFERENCE_WORD.fullmatch(each) and not _FORMAT_WORD.fullmatch(each)]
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
    text = stem(clip)
    parts = text[: clip_words[taken[0]].start()], text[clip_words[taken[-1]].end() :]
    condition = "_".join(filter(None, (part.strip(" _-.") for part in parts)))
    return source, condition or base_name(clip).rpartition(".")[2]
