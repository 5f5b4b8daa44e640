"""What `vqweb measure` gives: its JSON as its table, and what that table says of its metrics."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from assessments.analysis.study import some_names
from assessments.interchange.export import Cell, Export
from assessments.interchange.metric_values import MetricTable, unlike_sampling
from assessments.interchange.names import tidy
from assessments.interchange.roles import measured
from assessments.interchange.roles.measured import ABOUT, FACTS, cells_of, listed_in, metric_of
from assessments.interchange.table import Sheet, TableError, table_of
from metrics.words import counted

Document = Mapping[str, Any]
"""The JSON of `measure`, or one of its clips. That of earlier releases has only the clips' names and values."""


def choices_in_words(choices: Mapping[str, Any]) -> str:
    """Such as “every=2 decimate”."""
    return " ".join(name if value is True else f"{name}={_plain(value)}" for name, value in choices.items())


def _plain(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def metrics_in(document: Document) -> Mapping[str, Document]:
    if "metrics" in document:
        return document["metrics"]
    from metrics.built_in import BUILT_IN

    directions = {each.name: each.higher_is_better for each in BUILT_IN}
    return {name: {"higher_is_better": directions.get(name)} for clip in document["clips"] for name in clip["scores"]}


def value_headings(document: Document) -> list[str]:
    """Each metric, and beside it the pooling that was asked for, if it has that."""
    headings, pool = [], document.get("pool")
    for name in metrics_in(document):
        is_pooled = pool and any(pool in clip["details"].get(name, ()) for clip in document["clips"])
        headings += [name, f"{name}.{pool}"] if is_pooled else [name]
    return headings


def value_under(heading: str, clip: Document) -> float | None:
    name, _, pool = heading.partition(".")
    return clip["details"].get(name, {}).get(pool) if pool else clip["scores"].get(name)


def is_doubtful(clip: Document) -> bool:
    return bool(clip.get("pairing", {}).get("doubtful"))


def clip_table(document: Document) -> Export:
    """What is said of the whole stands in every row, so that it survives sorting and pasting."""
    metrics, values = metrics_in(document), value_headings(document)
    of_the_whole = [
        " ".join(name for name, each in metrics.items() if each["higher_is_better"] is True),
        " ".join(name for name, each in metrics.items() if each["higher_is_better"] is False),
        " ".join(f"{name}={tidy(str(each.get('version', '')))}" for name, each in metrics.items()),
        measured.signature(document.get("made_by", "vqweb")),
    ]

    def row(clip: Document) -> list[Cell]:
        facts = [clip["name"] if heading == "clip" else clip.get(heading) for heading in FACTS]
        about: list[Cell] = [
            choices_in_words(clip.get("choices", {})),
            is_doubtful(clip),
            " ".join(clip.get("notes", ())),
        ]
        return [*facts, *(value_under(heading, clip) for heading in values), *about, *of_the_whole]

    return Export("Measurements", [*FACTS, *values, *ABOUT], [row(clip) for clip in document["clips"]])


def _document_in(text: str) -> Document | None:
    if '"scores"' not in text and '"failed"' not in text:
        return None
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or not isinstance(clips := data.get("clips"), list):
        return None
    are_ours = all(
        isinstance(each, dict) and {"name", "frames"} <= each.keys() and isinstance(each.get("scores"), dict)
        for each in clips
    )
    return data if are_ours and (clips or "failed" in data) else None


def sheet_in_json(text: str, name: str) -> Sheet | None:
    """None if `measure` did not write it."""
    if not (document := _document_in(text)):
        return None
    if not document["clips"]:
        raise TableError(name, "it is from vqweb measure, which could measure none of its clips.")
    try:
        if document.get("version", 1) > measured.VERSION:
            raise TableError(name, "it was written by a later release of vqweb. Upgrade to read it.")
        export = clip_table(document)
        failed = [str(each["name"]) for each in document.get("failed", ())]
    except (KeyError, TypeError, AttributeError):
        raise TableError(name, "it is from vqweb measure, but has been changed. Measure the clips again.") from None
    lines = [[_as_cell(cell) for cell in line] for line in (export.headings, *export.rows)]
    table = table_of(name, enumerate(lines), separator=",")
    notes = [f"{name}: {counted(len(failed), 'clip')} could not be measured: {some_names(failed)}."] if failed else []
    return Sheet(table, list(export.headings), table.rows[1:], len(export.headings), tuple(notes))


def _as_cell(cell: Cell) -> str:
    return "" if cell is None else str(cell).encode(errors="replace").decode().replace("\0", "")


def add_what_is_stated(sheet: Sheet, table: MetricTable) -> None:
    """The directions and versions of the metrics that were read from `sheet`, and notes on how they were measured."""
    if not measured.is_measured(sheet):
        return
    directions = dict.fromkeys(listed_in(sheet, "higher_is_better"), True)
    directions |= dict.fromkeys(listed_in(sheet, "lower_is_better"), False)
    versions = _versions(sheet)
    for heading in table.values:
        if (name := metric_of(heading)) in directions:
            table.directions[heading] = directions[name]
        if versions.get(name):
            table.versions[heading] = versions[name]
    table.sampling = dict.fromkeys(table.values, _sampling(sheet))
    table.notes += _notes(sheet)


def _sampling_in(choices: str) -> str:
    """Those that change which frames are scored, or at what size, in one spelling."""
    words = (each.replace("frames=0:", "frames=:") for each in sorted(choices.split()))
    changing = (each for each in words if each.startswith(("every=", "frames=", "score_size=")))
    return " ".join(each for each in changing if each not in ("every=1", "frames=:"))


def _sampling(sheet: Sheet) -> str:
    first, *others = dict.fromkeys(map(_sampling_in, cells_of(sheet, "choices")))
    if others:
        raise TableError(sheet.table.name, f"its rows hold clips {unlike_sampling(first, others[0])}")
    return first


def _versions(sheet: Sheet) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, _, version in (each.partition("=") for each in sorted(listed_in(sheet, "metric_versions"))):
        if found.setdefault(name, version) != version:
            cause = f"its rows hold versions {found[name]} and {version} of {name}, whose values cannot be compared."
            raise TableError(sheet.table.name, f"{cause} Measure them all with one.")
    return found


def _notes(sheet: Sheet) -> Iterator[str]:
    name, clips = sheet.table.name, cells_of(sheet, "clip")
    flags = zip(clips, cells_of(sheet, "doubtful"), strict=True)
    if doubted := [clip for clip, flag in flags if flag.lower() in ("true", "1", "wahr", "vrai")]:
        yield f"{name}: the pairing of {counted(len(doubted), 'clip')} is in doubt: {some_names(doubted)}."
    by_choices = defaultdict(list)
    for clip, choices in zip(clips, cells_of(sheet, "choices"), strict=True):
        by_choices[choices].append(clip)
    for choices, own in by_choices.items():
        if choices:
            which = "its clips were" if len(by_choices) == 1 else f"only {some_names(own, 3)} were"
            yield f"{name}: {which} scored with {choices}."
