"""What observers read: built-in words, the experimenter's own, translations, and the versions that were read."""

from __future__ import annotations

from assessments.methods import Method
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import wording
from assessments.viewing.wording.composing import Asked
from assessments.viewing.wording.versions import asked, pin, words_of

__all__ = ["Asked", "asked", "instructions", "pin", "trap_instructions", "wording", "words_of"]


def trap_instructions(language: str, method: Method) -> str:
    return wording(language)["instructions"][composing.Task(method).trap_entry]


def instructions(language: str, method: Method) -> list[str]:
    """Those of the standard method."""
    return [wording(language)["instructions"][key] for key in composing.Task(method).instruction_keys()]
