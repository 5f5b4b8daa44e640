"""What a plug-in says of a metric. Plain data, since it passes between processes and into the database."""

from __future__ import annotations

import re
from dataclasses import dataclass

SETTINGS = ("pixels_per_degree", "transfer")
"""The fields of Settings that a plug-in may ask for."""
_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
_MOST_LETTERS = {"label": 60, "unit": 20, "summary": 300}
_LAST_VERSION = 2**31 - 1  # what the database's column holds
_MOST_DIGITS = 10


class PluginError(ValueError):
    """A plug-in cannot be used, or gave no value. The message says why."""


@dataclass(frozen=True)
class Facts:
    """Fields of a Metric, with the same meanings."""

    name: str
    label: str
    unit: str
    version: int
    summary: str
    higher_is_better: bool | None
    digits: int
    settings: tuple[str, ...]
    needs_source: bool
    for_sdr: bool

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not _NAME.fullmatch(self.name):
            raise PluginError(f"the name {self.name!r} must be up to 40 of a-z, 0-9 and _, and begin with a letter")
        for field, most in _MOST_LETTERS.items():
            text = getattr(self, field)
            self._require(isinstance(text, str) and text.isprintable(), field, "one line of text")
            self._require(len(text) <= most, field, f"at most {most} characters long")
        self._require(bool(self.label.strip()), "label", "more than spaces")
        self._require(_is_whole(self.version, 1, _LAST_VERSION), "version", "a whole number from 1")
        self._require(_is_whole(self.digits, 0, _MOST_DIGITS), "digits", f"a whole number up to {_MOST_DIGITS}")
        self._require(isinstance(self.higher_is_better, bool | None), "higher_is_better", "True, False or None")
        for field in ("needs_source", "for_sdr"):
            self._require(isinstance(getattr(self, field), bool), field, "True or False")
        are_known = isinstance(self.settings, tuple | list) and all(each in SETTINGS for each in self.settings)
        self._require(are_known, "settings", f"a list from {', '.join(SETTINGS)}")
        object.__setattr__(self, "settings", tuple(self.settings))

    def _require(self, holds: bool, field: str, what: str) -> None:
        if not holds:
            raise PluginError(f"`{field}` of {self.name} must be {what}")


def _is_whole(value: object, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most
