"""Which clips share a source. They are not independent, so every claim about the metrics needs to know."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from assessments.analysis.study import ClipFacts, Ints, some_names
from metrics.words import counted

_NUMBERED_SOURCE = re.compile(r"(?<![a-z])(?:src|source|scene|content|seq|ref)[ _-]?\d+")
_CONDITION = re.compile(
    r"[hx]?26\d|hevc|avc|vvc|vp[89]|av1|mpeg\d?|jpe?g(2000|xl)?|jp2k?|j2k|jxl|webp|avif|blur|noise"
    r"|(qp?|crf|hrc|cond|level)\d*|\d+(kbps|mbps|[kmpi]|fps)|\d+x\d+"
)
# What cameras and phones put before a counter or a date.
_CAMERA = re.compile(r"img|vid|pxl|dsc[fn]?|mvi|mov|dji|image|video|photo|screenshot")


def _from_names(names: Sequence[str]) -> list[str] | None:
    """A word such as src03, or else the first word that differs between the names and is no codec or rate."""
    plain = [re.split(r"[/\\]", name.casefold())[-1] for name in names]
    if all(numbered := [_NUMBERED_SOURCE.search(name) for name in plain]):
        return [each[0] for each in numbered if each]
    words = [re.findall(r"[^\W_]+", name) for name in plain]
    for place in range(min(map(len, words)) - 1):
        column = [each[place] for each in words]
        if len(set(column)) > 1 and 2 * sum(bool(_CONDITION.fullmatch(word)) for word in column) < len(column):
            sizes = Counter(column)
            is_shared = np.median([sizes[word] for word in column]) > 1
            is_of_cameras = 2 * sum(bool(_CAMERA.fullmatch(word)) for word in column) > len(column)
            return column if is_shared and not is_of_cameras else None
    return None


def _own_source(clip: ClipFacts) -> str:
    return f"\n{clip.name}"


def given_sources(clips: Sequence[ClipFacts], used: Ints) -> list[str]:
    """Beside clips that have a source or a scene, one that is known to have none is a source of its own."""
    names = [clips[index].source for index in used]
    if not any(names):
        return names
    return [_own_source(clips[index]) if clips[index].is_unrelated else clips[index].source for index in used]


def source_codes(clips: Sequence[ClipFacts], used: Ints, notes: list[str]) -> Ints | None:
    """A number for the source of each of the study's clips, or None if those `used` are taken as unrelated."""
    names = given_sources(clips, used)
    if not names:
        return None
    may_infer = not all(names) and not any(clips[index].is_unrelated for index in used)
    if may_infer and (inferred := _from_names([clips[index].name for index in used])):
        names, found = inferred, sorted(set(inferred))
        notes.append(
            f"For the metrics' intervals and tests, {len(found)} sources were inferred from the clips' names: "
            f"{some_names(found, 8)}. If that is wrong, give a column headed “source”."
        )
    elif not any(names):
        if not all(clips[index].is_unrelated for index in used):
            notes.append(
                "The clips' sources are not given, and their names do not show them, so the clips are taken as "
                "unrelated. If some share a source, the intervals are too narrow and the verdict too sure: give a "
                "column headed “source”."
            )
        return None
    elif not all(names):
        notes.append(
            f"No source is given for {counted(names.count(''), 'clip')}. Each is taken as a source of its own."
        )
        names = [name or _own_source(clips[index]) for index, name in zip(used, names, strict=True)]
    codes = np.full(len(clips), -1, np.intp)
    codes[used] = np.unique(names, return_inverse=True)[1]
    return codes
