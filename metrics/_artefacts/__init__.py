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


def sentence(scores: Mapping[str, float | None]) -> str:
    found = strengths(scores)
    if len(found) < 2:
        return ""
    top = max(found.values())
    first, *others = [_WORDS.get(name, name) for name, each in found.items() if each >= max(1, top / 2)] or [""]
    if not first:
        return "No artefact that was measured stands out."
    return f"{first[0].upper()}{first[1:]} dominates{', with ' + ' and '.join(others) if others else ''}."
