"""Reads sureal's data sets, as JSON or in Python syntax. The latter are parsed and never run."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from assessments.analysis.study import ClipFacts, some_names
from assessments.interchange import names, stated
from assessments.interchange.cells.records import parse_json
from assessments.interchange.readers import pair_tables
from assessments.interchange.readers.rows import Gate
from assessments.interchange.sureal import pairs
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers, GivenVote, VoteTable
from metrics.words import counted

_LONGEST_TEXT = 10_000
_MOST_VALUES = 5_000_000


def is_sureal(text: str) -> bool:
    if "dis_videos" not in text:  # far quicker than the pattern
        return False
    return bool(re.search(r"""^dis_videos\s*=|["']dis_videos["']\s*:""", text, re.MULTILINE))


def _is_plain_key(node: ast.AST | None) -> bool:
    return all(isinstance(each, ast.Constant) for each in (node.elts if isinstance(node, ast.Tuple) else [node]))


def _hashable(key: Any) -> Any:
    return tuple(_name(each) if isinstance(each, str) else each for each in key) if isinstance(key, list) else key


def _parse_python(text: str, name: str) -> dict[str, Any]:
    try:
        module = ast.parse(text)
    except (SyntaxError, RecursionError, MemoryError, ValueError) as error:
        raise TableError(name, f"line {getattr(error, 'lineno', 1)}: it is not a valid data file.") from None
    known: dict[str, Any] = {}

    def value(node: ast.AST | None) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.List(items) | ast.Tuple(items):
                return [value(item) for item in items]
            case ast.Dict(keys, values) if all(map(_is_plain_key, keys)):
                return {_hashable(value(key)): value(item) for key, item in zip(keys, values, strict=True)}
            case ast.Name(identifier) if identifier in known:
                return known[identifier]
            case ast.Name("nan") | ast.Attribute(ast.Name("np" | "numpy" | "math"), "nan" | "NaN"):
                return math.nan
            case ast.Call(ast.Name("float"), [ast.Constant(str(word))], []) if word.lower() == "nan":
                return math.nan
            case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
                return -number
            case ast.BinOp(left, ast.Add(), right):
                parts = value(left), value(right)
                if all(isinstance(part, str) and len(part) < _LONGEST_TEXT for part in parts):
                    return "".join(parts)
        raise TableError(name, f"line {getattr(node, 'lineno', 1)}: only plain data is read here; code is never run.")

    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(target)], expression):
                try:
                    known[target] = value(expression)
                except RecursionError:
                    raise TableError(name, f"line {statement.lineno}: it is nested too deeply.") from None
            case ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
                pass
            case _:
                value(statement)
    return known


def _parse(text: str, name: str) -> Any:
    return parse_json(text, name) if text.lstrip().startswith("{") else _parse_python(text, name)


def stated_in(text: str, name: str) -> stated.Stated | None:
    return stated.in_sureal(_parse(text, name), name)


def _of_question(data: dict[str, Any], name: str, wanted: str) -> dict[str, Any]:
    """vqweb keeps the answers to a test's other questions under a key that sureal does not read."""
    if not wanted or wanted.casefold() == _name(data.get("question")).casefold():
        return data
    for question, own in data.get("other_questions", {}).items():
        if _name(question).casefold() == wanted.casefold():
            return data | {"question": question} | own
    held = some_names(map(_name, data.get("questions", ())), 8) or "none is named"
    raise TableError(name, f"it has no question “{wanted}”. Its questions: {held}.")


def read_sureal(text: str, name: str, answers: Answers) -> VoteTable:
    data = _parse(text, name)
    try:
        return _read(_of_question(data, name, answers.question), name, answers)
    except (KeyError, TypeError, AttributeError) as error:
        raise TableError(name, f"it is not laid out as a sureal data set (at {error}).") from None


def _name(value: Any) -> str:
    """Without NULs and halves of surrogate pairs, which JSON can hold and a database cannot."""
    return "" if value is None else re.sub("[\0\ud800-\udfff]", "", str(value)).strip()


def _read(data: dict[str, Any], name: str, answers: Answers) -> VoteTable:
    result = VoteTable("sureal data set", simulated=data.get("simulated") is True)
    result.question, result.questions = _name(data.get("question")), list(map(_name, data.get("questions", ())))
    if left_out := data.get("not_accepted"):
        result.notes.append(f"Left out: the votes of {counted(len(left_out), 'observer')} under “not_accepted”.")
    sources = {entry["content_id"]: entry for entry in data.get("ref_videos", [])}
    entries = data["dis_videos"]
    clips = _clip_names(entries, keeps_folders=bool(stated.in_sureal(data, name)))
    for clip, entry in zip(clips, entries, strict=True):
        result.clips[clip] = _clip_facts(clip, entry, sources.get(entry.get("content_id"), {}))
    _check_method(entries, name, answers)
    if answers.method.is_paired:
        result.choices = pairs.choices(entries, list(result.clips.values()), name)
        return pair_tables.finished(result, name, answers)
    gate = Gate(name, answers)
    result.votes = _votes(clips, entries, gate)
    result.notes += gate.close()
    if not result.votes:
        raise TableError(name, "it holds no votes.")
    if all(isinstance(entry["os"], list) for entry in entries):
        result.votes.sort(key=lambda vote: int(vote.observer))
    return result


def _clip_names(entries: list[dict[str, Any]], *, keeps_folders: bool) -> list[str]:
    """The files' names, or their paths if only those differ, or else with each one's place added."""
    paths = [
        _name(entry.get("path", entry.get("asset_id", place))) or str(place) for place, entry in enumerate(entries, 1)
    ]
    short = [names.base_name(path) for path in paths]
    clips = short if len(set(short)) == len(set(paths)) and not keeps_folders else paths
    if len(set(clips)) < len(clips):
        return [f"{clip} ({place})" for place, clip in enumerate(clips, 1)]
    return clips


def _clip_facts(clip: str, entry: dict[str, Any], source: dict[str, Any]) -> ClipFacts:
    if source.get("is_stand_in") is True:
        facts = clip, "", _name(entry.get("condition")), entry.get("is_reference") is True
        return ClipFacts(*facts, is_unrelated=entry.get("is_unrelated") is True)
    source_name = names.tidy(_name(source.get("content_name")) or _name(entry.get("content_id")))
    is_reference = "path" in source and source["path"] == entry.get("path")
    return ClipFacts(clip, source_name, _name(entry.get("condition")), is_reference)


def _check_method(entries: list[dict[str, Any]], name: str, answers: Answers) -> None:
    holds_pairs = pairs.holds_pairs(entries)
    if holds_pairs and not answers.method.is_paired:
        raise TableError(name, "it holds pair comparisons, which need --method pairs.")
    if answers.method.is_paired and not holds_pairs:
        raise TableError(name, "it holds ratings, which need another method.")


def _votes(clips: list[str], entries: list[dict[str, Any]], gate: Gate) -> list[GivenVote]:
    votes, seen = [], 0
    for clip, entry in zip(clips, entries, strict=True):
        for observer, vote in _opinions(entry["os"]):
            seen += 1
            if seen > _MOST_VALUES:
                raise TableError(gate.name, f"it has more than the limit of {_MOST_VALUES:,} votes.")
            error = partial(_vote_error, gate.name, clip, observer)
            if isinstance(vote, bool) or not isinstance(vote, int | float) or abs(vote) > 1e300:
                raise error("the vote is not a number")
            if gate.admits(vote, error):
                votes.append(GivenVote(clip, observer, float(vote)))
    return votes


def _vote_error(name: str, clip: str, observer: str, cause: str) -> TableError:
    return TableError(name, f"clip {clip}, observer {observer}: {cause}.")


def _opinions(opinions: Any) -> Iterator[tuple[str, Any]]:
    for observer, given in opinions.items() if isinstance(opinions, dict) else enumerate(opinions, 1):
        yield from (
            (_name(observer), vote) for vote in (given if isinstance(given, list) else [given]) if vote is not None
        )
