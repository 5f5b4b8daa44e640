"""Messages name the command's options. For a notebook, these put the arguments of `vqweb.analyse` in their place."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.interchange.table import Question, Reading, TableError

ARGUMENTS = {"column": "columns", "scores": "metrics", "metrics": "only", "group": "groups"}
"""The options whose argument has another name."""
_SWITCHES = "lower-is-better|higher-is-better|crush|fit-references"
_OTHERS = "column|scores|metrics|method|scale|not-rated|interval|score-interval|reference|anchor|question|encoding"
_OTHERS += "|sheet|screening|model|mapping"
_QUOTED = r"(?:'[^']*'|\"'\")+"
_COLUMN = rf"--column (?:{_QUOTED}|[^\s=]+=\w+)"
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
# A word after an option is its value if it is quoted, is a number, or ends the clause.
_VALUE = rf"{_QUOTED}|{_NUMBER}(?::{_NUMBER})?(?!\w)|[A-Z:]+\b|[\w-]+(?=[.,;:)]|$| (?:if|or|and) )"
_OPTION = (
    rf"“[^”]*”|(?<![\w-])(?:(?P<columns>{_COLUMN}(?: {_COLUMN})*)|--(?P<switch>{_SWITCHES})"
    rf"|--(?P<name>{_OTHERS})(?![\w-])(?:[ =](?P<value>{_VALUE}))?)"
)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | dict | list) else repr(value)


def _spelled(arguments: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_literal(value)}" for name, value in arguments.items())


def _argument(found: re.Match[str]) -> str:
    if found["columns"]:
        given = (each.rpartition("=") for each in shlex.split(found["columns"])[1::2])
        return _spelled({"columns": {heading: role for heading, _, role in given}})
    if found["switch"]:
        return f"{found['switch'].replace('-', '_')}=True"
    if not found["name"]:
        return found[0]  # the owner's own text
    name, value = ARGUMENTS.get(found["name"], found["name"].replace("-", "_")), found["value"] or ""
    if name == "scale" and ":" in value:
        return f"scale=({value.replace(':', ', ')})"
    is_placeholder = value.isupper() and name != "anchor"
    if not value or is_placeholder or (name == "not_rated" and re.fullmatch(_NUMBER, value)):
        return f"{name}={value}"
    return _spelled({name: shlex.split(value)[0]})


def in_python(text: str, names: Iterable[str] = ()) -> str:
    """The owner's `names` stay as they are, though a metric be called “vmaf --model 4k”. So does what is quoted."""
    if "--" not in text:
        return text
    own = sorted((name for name in names if "--" in name.lstrip("-")), key=len, reverse=True)
    return re.sub("|".join([*map(re.escape, own), _OPTION]), _argument, text)


def _readings(asked: Question) -> list[Reading]:
    """The command words the answers about an interval itself."""
    if asked.about == "interval" and not asked.readings:
        ways = {"half": "it is half the interval", "full": "it is the full width"}
        return [Reading(meaning, "", arguments={"interval": width}) for width, meaning in ways.items()]
    return list(asked.readings)


def _answer(reading: Reading, said: Mapping[str, Any]) -> Reading:
    """An answer adds to what was `said` already of columns and markers, so that it can take that argument's place."""
    arguments = dict(reading.arguments)
    if "columns" in arguments:
        arguments["columns"] = {**said["columns"], **arguments["columns"]}
    if "not_rated" in arguments:
        arguments["not_rated"] = [*said["not_rated"], *np.atleast_1d(arguments["not_rated"]).tolist()]
    option = _spelled(arguments) or in_python(reading.option)
    return replace(reading, meaning=in_python(reading.meaning), option=option, arguments=arguments)


@contextmanager
def errors_in_python(**said: Any) -> Iterator[None]:
    """The error is a new one, so that a notebook shows its message and not the reader's whole stack."""
    try:
        yield
    except Question as asked:
        readings = tuple(_answer(each, said) for each in _readings(asked))
        again = Question(asked.name, in_python(asked.cause), asked.about, readings)
        again.roles, again.values = asked.roles, asked.values
        raise again from None
    except TableError as error:
        raise TableError(error.name, in_python(error.cause)) from None
