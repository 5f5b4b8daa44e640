"""Checking an uploaded wording file. It is taken whole or not at all."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from assessments.models.experiments import LANGUAGE_LENGTH
from assessments.viewing.wording.built_in import BASE, SECTIONS, Words, wording
from assessments.viewing.wording.file_writing import FORMAT, TYPED_SECTIONS, VERSION

MOST_BYTES = 500_000
_LONGEST_NAME = 60
_HEAD = ("format", "version", "language", "name", "direction")
_TAG = re.compile(r"[a-z]{2,3}(-[a-z0-9]{2,8})*", re.IGNORECASE | re.ASCII)
_PLACEHOLDER = re.compile(r"\{\w+\}")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


class BadWording(Exception):
    """Each of its `args` is one fault."""


def read(content: bytes, own: Words) -> Words:
    """The file as it is written, once it is found sound. `own` has the experiment's own words."""
    found = _parse(_decode(content))
    if found.get("format") != FORMAT:
        raise BadWording(f'It lacks the line format = "{FORMAT}". Begin from a file that you download here.')
    if found.get("version") != VERSION:
        raise BadWording(f"Its version is {found.get('version', 'not given')}, and this vqweb reads version {VERSION}.")
    if faults := [*_of_the_head(found), *_of_the_sections(found, own)]:
        raise BadWording(*faults)
    return found


def _decode(content: bytes) -> str:
    if len(content) > MOST_BYTES:
        raise BadWording(f"It is larger than {MOST_BYTES // 1000} kB, which no wording file is.")
    if content.startswith(b"PK"):
        raise BadWording("It is a word processor's document or an archive. Save it as plain text in UTF-8.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in content:
        raise BadWording("It is in UTF-16, or is not text. Save it again with the encoding UTF-8.")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise BadWording(f"Line {line} is not in UTF-8. Save the file again with the encoding UTF-8.") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadWording(
            f'It cannot be read as TOML: {error}. Each text stands between straight quotes ("), each name comes once, '
            "and labels are parted by plain commas (,)."
        ) from None


def _of_the_head(found: Words) -> Iterator[str]:
    language, name = found.get("language"), found.get("name")
    if not isinstance(language, str) or not _TAG.fullmatch(language) or len(language) > LANGUAGE_LENGTH:
        yield 'Near the top, give the language\'s tag, such as language = "de" or "pt-BR".'
    if not isinstance(name, str) or not 0 < len(name.strip()) <= _LONGEST_NAME or _CONTROL.search(name):
        yield f'Near the top, give the language\'s name in at most {_LONGEST_NAME} letters, such as name = "Deutsch".'
    if found.get("direction") not in ("ltr", "rtl"):
        yield 'Near the top, give direction = "ltr" (left to right) or "rtl" (right to left).'


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    near = get_close_matches(name, list(known), 1)
    return f"{what} is unknown. " + (f"Is it {near[0]}?" if near else "Names are not translated; restore or remove it.")


def _of_the_sections(found: Words, own: Words) -> Iterator[str]:
    known = (*SECTIONS, "own", "translated_from")
    for name, entries in found.items():
        if name in _HEAD:
            continue
        if name not in known:
            yield _unknown(f"[{name}]" if isinstance(entries, dict) else name, name, [*known, *_HEAD])
        elif not isinstance(entries, dict):
            yield f"{name} must be a heading: [{name}]."
        elif name in TYPED_SECTIONS and str(found.get("language")).lower() == BASE:
            yield f"A file for English has no [{name}]: type those words under Questions. Or is the language another?"
        elif name == "own":
            yield from _of_own(entries, own)
        elif name != "translated_from":
            yield from _of_built_in(name, entries)
        elif not all(_is_text(each) or _are_texts(each) for each in entries.values()):
            yield "[translated_from] has been changed. Restore it from a file that you download here."


def _of_own(entries: Words, own: Words) -> Iterator[str]:
    for key, value in entries.items():
        if key in own:
            yield from _of_the_shape(f"{key} in [own]", value, own[key])
        else:
            yield f"{key} in [own] is not among this experiment's own words ({', '.join(own) or 'it has none'})."


def _of_built_in(name: str, entries: Words) -> Iterator[str]:
    originals = wording(BASE)[name]
    for key, value in entries.items():
        place = f"{key} in [{name}]"
        if key not in originals:
            yield _unknown(place, key, originals)
        elif faults := list(_of_the_shape(place, value, originals[key])):
            yield from faults
        elif isinstance(value, str) and value.strip():
            yield from _of_the_placeholders(place, value, originals[key])


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and not _CONTROL.search(value)


def _are_texts(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value))


def _of_the_shape(place: str, value: Any, original: str | list[str]) -> Iterator[str]:
    if isinstance(original, str):
        if not _is_text(value):
            yield f"{place} must be one text in quotes, with no control characters."
    elif not _are_texts(value):
        yield f'{place} must be a list of labels, such as ["best", "worst"].'
    elif len(value) != len(original):
        yield f"{place} needs {len(original)} labels, from best to worst, and has {len(value)}."
    elif [bool(each.strip()) for each in value] != [bool(each) for each in original]:
        yield f"{place} must have a label just where the original has one."


def _of_the_placeholders(place: str, text: str, original: str) -> Iterator[str]:
    needed, given = set(_PLACEHOLDER.findall(original)), set(_PLACEHOLDER.findall(text))
    if missing := needed - given:
        yield f"{place} lacks {' and '.join(sorted(missing))}. Keep a placeholder just as it is, untranslated."
    if extra := given - needed:
        yield f"{place} has {' and '.join(sorted(extra))}, for which there is no value."
    if re.search(r"[{}]", _PLACEHOLDER.sub("", text)):
        yield f"{place} has a brace that belongs to no placeholder."
