"""What a language lacks, and what its observers read in that place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from assessments.models import Experiment
from assessments.models.experiments import LANGUAGES
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import BASE, Words
from assessments.viewing.wording.composing import Written


@dataclass(frozen=True)
class Gap:
    """It `is_outdated` if it has a translation, of words that have since been changed."""

    section: str
    key: str
    shown: str
    is_outdated: bool = False


def in_quotes(value: str | Sequence[str]) -> str:
    texts = [value] if isinstance(value, str) else value
    return ", ".join(f"“{text}”" for text in texts if text)


def _used(experiment: Experiment, own: Words, english: Words) -> Words:
    """Without the questions, labels and instructions of other methods."""
    task = composing.task_of(experiment, own)
    keys = {
        "labels": [task.labels_entry],
        "questions": [task.question_entry],
        "instructions": [*task.instruction_keys(), task.trap_entry],
    }
    return english | {name: {key: english[name][key] for key in used} for name, used in keys.items()}


def gaps(experiment: Experiment, language: str, wordings: Written) -> list[Gap]:
    """The experimenter's own words come first."""
    if language == BASE:
        return []
    uploaded, own = wordings.get(language, {}), composing.own_words(experiment, wordings)
    translated = composing.fitting(uploaded, own)
    found = [
        Gap("own", key, in_quotes(text), key in uploaded.get("own", {}))
        for key, text in own.items()
        if key not in translated
    ]
    for name, entries in _used(experiment, own, composing.entries(BASE, wordings)).items():
        for key, text in entries.items():
            is_built_in = language in LANGUAGES and key not in wordings.get(BASE, {}).get(name, {})
            if not is_built_in and key not in uploaded.get(name, {}):
                found.append(Gap(name, key, in_quotes(text)))
    return found


def warnings(experiment: Experiment) -> list[str]:
    """For each language with a translation that has gone out of date."""
    wordings = composing.written(experiment)
    return [
        f"The translation into {name} is of words that you have since changed. Its observers read your new words "
        "untranslated until you renew or confirm it, under Questions, Languages."
        for language, name in composing.languages(wordings).items()
        if any(gap.is_outdated for gap in gaps(experiment, language, wordings))
    ]
