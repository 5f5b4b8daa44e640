"""The observer's words, one TOML file for each language."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from assessments.methods import Method


@cache
def wording(language: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{language}.toml").read_text("utf-8"))


def trap_instructions(language: str, method: Method) -> str:
    return wording(language)["instructions"]["trap_continuous" if method.continuous else "trap"]


def instructions(language: str, method: Method) -> list[str]:
    """Put together from what the method does, so that ACR-HR reads exactly as ACR and a new method needs no text."""
    words = wording(language)["instructions"]
    if method.is_paired:
        shown = {"ab": "side_by_side", "flip": "flip"}.get(method.shows[0], "ordered")
        return [words[key] for key in (shown, "choice", "keys_choice", "general")]
    return [
        words["ordered" if method.is_comparative else method.reference if method.is_double else "single"],
        *([words["twice"]] if len(method.shows) > 2 else []),
        words["continuous" if method.continuous else method.labels],
        words[f"keys_{'continuous' if method.continuous else 'comparison' if method.is_comparative else 'grades'}"],
        words["general"],
    ]
