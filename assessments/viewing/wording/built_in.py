"""The words that come with vqweb, one TOML file for each language."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

Words = dict[str, Any]
"""By section and then by key, as in the files."""

BASE = "en"
"""The language that stands in for what another lacks, and that the experimenter's own words are kept under."""
SECTIONS = ("labels", "questions", "instructions", "page", "answers", "player")


@cache
def wording(language: str) -> Words:
    return tomllib.loads(files(__package__).joinpath(f"{language}.toml").read_text("utf-8"))
