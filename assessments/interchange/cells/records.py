""""""

from __future__ import annotations

import json
import re
from typing import Any

from assessments.interchange import table
from assessments.interchange.cells.containers import Lines, frame_lines
from assessments.interchange.table import TableError


def _spread(record: dict[str, Any]) -> dict[str, Any]:
    """A list of votes becomes the columns votes 1, votes 2 and so on."""
    lists = {key: value for key, value in record.items() if isinstance(value, list)}
    spread = {f"{key} {place}": each for key, values in lists.items() for place, each in enumerate(values, 1)}
    return {key: value for key, value in record.items() if key not in lists} | spread


def _records(data: Any, is_heading: Any) -> list[dict[str, Any]]:
    """From a list of records, one that is wrapped in an object, or an object keyed by clip or by heading."""
    if isinstance(data, dict) and {"columns", "data"} <= data.keys():
        return [dict(zip(data["columns"], row, strict=False)) for row in data["data"]]
    if isinstance(data, list):
        return data if all(isinstance(each, dict) for each in data) else []
    inner = [each for each in data.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
    if inner:
        return _records(max(inner, key=len), is_heading)
    if any(map(is_heading, data)) and all(isinstance(each, dict | list) for each in data.values()):
        columns = {key: dict(enumerate(each)) if isinstance(each, list) else each for key, each in data.items()}
        rows = dict.fromkeys(row for each in columns.values() for row in each)
        keyed = not all(str(row).isdigit() for row in rows)
        return [
            ({"clip": row} if keyed else {}) | {key: each.get(row) for key, each in columns.items()} for row in rows
        ]
    return [
        {"clip": key} | (each if isinstance(each, dict) else {"observer" if isinstance(each, list) else "score": each})
        for key, each in data.items()
    ]


def json_lines(text: str, name: str, is_heading: Any) -> Lines:
    """Headings, then a row for each record, numbered as the records are."""
    import pandas as pd

    try:
        data = parse_json(text, name)
    except TableError:
        try:
            data = [json.loads(line) for line in text.splitlines() if line.strip()]
        except (ValueError, RecursionError):
            data = parse_json(text, name)
    records = [_spread(each) for each in _records(data, is_heading)]
    if len(records) * len({key for each in records for key in each}) > table.MAX_CELLS:
        raise TableError(name, f"it has more than the limit of {table.MAX_CELLS:,} cells.")
    if not any(records):
        raise TableError(name, "it is JSON, but holds no records, no sureal data set and no libvmaf log.")
    frame = pd.json_normalize(records)
    lines = [(0, [str(each) for each in frame.columns]), *frame_lines(frame)]
    return [(number, [re.sub("[\0\ud800-\udfff]", "", cell) for cell in cells]) for number, cells in lines]


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise TableError(name, f"line {error.lineno}: it is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise TableError(name, "its JSON is nested too deeply, or holds a number that is too long.") from None
