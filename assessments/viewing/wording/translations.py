"""Adding, confirming and removing a language. Call these with the experiment locked."""

from __future__ import annotations

from assessments.models import Experiment, Wording
from assessments.models.experiments import LANGUAGES
from assessments.viewing.wording import composing, file_reading
from assessments.viewing.wording.built_in import BASE, SECTIONS, Words


def _differing(given: Words, otherwise: Words) -> Words:
    """Without what was left empty, or as it was."""
    stripped = {key: value.strip() if isinstance(value, str) else value for key, value in given.items()}
    return {key: value for key, value in stripped.items() if value and value != otherwise[key]}


def add(experiment: Experiment, content: bytes) -> str:
    """It replaces any earlier file of its language, which is returned. Raises BadWording."""
    wordings = composing.written(experiment)
    own = composing.own_words(experiment, wordings)
    found = file_reading.read(content, own)
    known = {code.lower(): code for code in composing.languages(wordings)}
    tag: str = found["language"]
    language = known.get(tag.lower(), tag)
    otherwise = composing.entries(language, {code: each for code, each in wordings.items() if code != language})
    words: Words = {name: _differing(found.get(name, {}), otherwise[name]) for name in SECTIONS}
    if language == BASE:
        words["own"] = wordings.get(BASE, {}).get("own", {})
    else:
        originals = own | found.get("translated_from", {})
        words["own"] = _differing(found.get("own", {}), originals)
        words["translated_from"] = {key: originals[key] for key in words["own"]}
    words |= {"name": found["name"].strip(), "direction": found["direction"]}
    experiment.wordings.update_or_create(language=language, defaults={"words": words})
    return language


def confirm(experiment: Experiment, translation: Wording) -> None:
    """Its own words stand for the originals as they now are, except labels that are too few or too many."""
    own = composing.own_words(experiment, composing.written(experiment))
    for key, text in translation.words.get("own", {}).items():
        if translation.language != BASE and key in own and (isinstance(text, str) or len(text) == len(own[key])):
            translation.words["translated_from"][key] = own[key]
    translation.save()


def remove(experiment: Experiment, uploaded: Wording) -> None:
    """What was typed under Questions stays, and so do the versions that observers have read."""
    if uploaded.language == BASE:
        uploaded.words = {"own": uploaded.words.get("own", {})}
        uploaded.save()
        return
    uploaded.delete()
    if experiment.language == uploaded.language and uploaded.language not in LANGUAGES:
        experiment.language = ""
        experiment.save(update_fields=["language"])
