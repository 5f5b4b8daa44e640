"""A codec that is run in several configurations has a name for each, such as "x265 (slow)"."""

from __future__ import annotations

import re
from collections import Counter


def configured(codec: str, configuration: str) -> str:
    return f"{codec} ({configuration})"


def _parts(name: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+?) \((.+)\)", name)
    return (found[1], found[2]) if found else (name, "")


def family_of(codec: str) -> str:
    return _parts(codec)[0]


def families(codecs: list[str]) -> list[str]:
    """The codecs that have several configurations."""
    counts = Counter(family_of(each) for each in codecs)
    return [name for name, count in counts.items() if count > 1 and name not in codecs]


def anchors_of(codecs: list[str], anchor: str) -> dict[str, str]:
    """What each other codec is set against: the `anchor`, or if that has several configurations, the same one.

    A name in another case will do. Raises ValueError, with a message that is fit to show.
    """
    named = [each for each in codecs if each == anchor] or [each for each in codecs if _is(each, anchor)][:1]
    family = named or [each for each in codecs if _is(family_of(each), anchor)]
    if not family:
        raise ValueError(f"There is no codec “{anchor}”, only: {', '.join(codecs)}.")
    others = [each for each in codecs if each not in family]
    if len(family) == 1:
        return dict.fromkeys(others, family[0])
    by_configuration = {_parts(each)[1]: each for each in family}
    if not others or any(_parts(each)[1] not in by_configuration for each in others):
        cause = f"“{anchor}” has several configurations, and the other codecs do not have the same."
        raise ValueError(f"{cause} Name one as the anchor: {', '.join(family)}.")
    return {each: by_configuration[_parts(each)[1]] for each in others}


def _is(codec: str, name: str) -> bool:
    return codec.casefold() == name.casefold()
