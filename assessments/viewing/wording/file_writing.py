"""The wording file that a translator is given. The standard library reads TOML but does not write it, or comments."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

from assessments.models import Experiment
from assessments.viewing.wording import composing
from assessments.viewing.wording.built_in import BASE, SECTIONS, Words

FORMAT, VERSION = "vqweb wording", 1
# In English these are typed on the Questions page, and a file that also had them would contradict it.
TYPED_SECTIONS = ("own", "translated_from", "labels", "questions")

_PREFACE = """\
# The words that observers read in a vqweb test.
#
# Translate the text between the straight quotes. Leave the names before each = and the [headings] as they are.
# Keep each {placeholder} as it is, wherever your sentence needs it: a number takes its place.
# Write a straight quote within a text as \\". Save the file as plain text in UTF-8.
# What you leave out, or leave as it is, is shown untranslated.
"""
_ABOUT = {
    "own": "This test's own words. Labels run from best to worst: keep their order, their number and any empty ones.",
    "labels": "The standard labels, from best to worst. Keep their order and number.",
    "questions": "The standard questions, one for each kind of test.",
    "instructions": "The sentences from which the standard instructions are put together.",
    "page": "The pages before the test.",
    "answers": "The answers to the questions about the observer.",
    "player": "Messages during the test.",
    "translated_from": "Do not translate or change these. They tell vqweb which words [own] is a translation of.",
}


def _on_one_line(value: str | list[str]) -> str:
    """JSON's strings and lists are TOML's too, but for one control character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entry(key: str, value: str | list[str]) -> str:
    name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _on_one_line(key)
    if isinstance(value, str) and "\n" in value:
        lines = "\n".join(_on_one_line(line)[1:-1] for line in value.split("\n"))
        return f'{name} = """\n{lines}"""'
    return f"{name} = {_on_one_line(value)}"


def _section(name: str, values: Words, originals: Words) -> Iterator[str]:
    yield f"\n# {_ABOUT[name]}\n[{name}]"
    for key, value in values.items():
        if value != originals[key]:
            yield f"# Original: {_on_one_line(originals[key])}"
        yield _entry(key, value)


def write(experiment: Experiment, language: str) -> str:
    """With all that is translated so far. For a new language, give ""."""
    wordings = composing.written(experiment)
    uploaded, own = wordings.get(language, {}), composing.own_words(experiment, wordings)
    lines = [
        _PREFACE,
        _entry("format", FORMAT),
        f"version = {VERSION}\n",
        '# The language\'s tag, such as "de", "ar" or "pt-BR".',
        _entry("language", language),
        '# Its name in itself, such as "Deutsch". Observers choose it by this.',
        _entry("name", composing.languages(wordings).get(language, "")),
        '# "ltr" if it is written from left to right, and "rtl" if from right to left.',
        _entry("direction", uploaded.get("direction", "ltr" if language else "")),
    ]
    has_own = bool(own) and language != BASE
    if has_own:
        translated = composing.fitting(uploaded, own)
        lines += _section("own", own | translated, own)
        for key, text in uploaded.get("own", {}).items():
            if key not in translated:
                lines.append(
                    f"# The original of {_on_one_line(key)} has changed. Its translation was {_on_one_line(text)}"
                )
    words, english = composing.entries(language, wordings), composing.entries(BASE, wordings)
    for name in SECTIONS:
        if language != BASE or name not in TYPED_SECTIONS:
            lines += _section(name, words[name], english[name])
    if has_own:
        lines += _section("translated_from", own, own)
    return "\n".join(lines) + "\n"
