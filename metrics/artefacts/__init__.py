"""The five coding artefacts of Sugimoto's section 9-1, each as what a clip has beyond its source.

docs/artefacts.md gives each one's method and its origin.
"""

from __future__ import annotations

from collections.abc import Mapping

VISIBLE = {"blocking": 0.5, "ringing": 4.0, "blur": 30.0, "flicker": 1.2, "banding": 0.8}
"""About where each begins to show. These put the five on one scale, and no viewers were asked."""
_WORDS = {"ringing": "ringing (mosquito noise)"}


def strengths(scores: Mapping[str, float | None]) -> dict[str, float]:
    """The strongest first, in multiples of VISIBLE."""
    found = {name: score / unit for name, unit in VISIBLE.items() if (score := scores.get(name)) is not None}
    return dict(sorted(found.items(), key=lambda each: -each[1]))


def named(scores: Mapping[str, float | None]) -> list[str]:
    """Those that show and are at least half as strong as the strongest, which comes first."""
    found = strengths(scores)
    least = max(1, max(found.values(), default=0) / 2)
    return [name for name, each in found.items() if each >= least]


def sentence(scores: Mapping[str, float | None]) -> str:
    if len(strengths(scores)) < 2:
        return ""
    words = [_WORDS.get(name, name) for name in named(scores)]
    if not words:
        return "No artefact that was measured stands out."
    first, *others = words
    return f"{first[0].upper()}{first[1:]} dominates{', with ' + ' and '.join(others) if others else ''}."
