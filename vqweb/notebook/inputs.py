"""Opens whatever a notebook has at hand as a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from assessments.interchange.cells.frames import frame_table
from assessments.interchange.files import Opened, open_file
from assessments.interchange.roles.cutting import cut
from assessments.interchange.table import TableError, logs_in, read_bytes

FilePath = str | PathLike[str]
Given = pd.DataFrame | pd.Series | Mapping[Any, Any] | Sequence[Any] | np.ndarray | FilePath
_KINDS = "a DataFrame, a Series, a dict, a list of rows or a path"


def _is_flat(given: object) -> bool:
    return isinstance(given, Mapping) and all(map(is_scalar, given.values()))


def _is_whole_table(given: object) -> bool:
    return isinstance(given, pd.DataFrame | str | PathLike)


def _of_dict(given: Mapping[Any, Any], name: str, values_are: str) -> pd.DataFrame:
    """Its keys head the columns, as they do for pandas. A dict of single values has a key for each clip."""
    if _is_flat(given):
        return pd.DataFrame({"clip": list(given), values_are: list(given.values())})
    lengths = {key: len(each) for key, each in given.items() if isinstance(each, list | tuple | np.ndarray)}
    if len(set(lengths.values())) > 1:
        shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
        cause = f"“{longest}” has {lengths[longest]} values and “{shortest}” has {lengths[shortest]}."
        raise TableError(name, f"{cause} Put None where a value is missing.")
    frame = pd.DataFrame(dict(given))
    is_keyed = any(isinstance(each, Mapping) for each in given.values())
    are_positions = frame.index.equals(pd.RangeIndex(len(frame)))
    return frame.rename_axis("name") if is_keyed and frame.index.nlevels == 1 and not are_positions else frame


def _frame(given: Given, name: str, values_are: str) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, pd.Series):
        return given.to_frame(values_are if given.name is None else given.name)
    if isinstance(given, Mapping):
        return _of_dict(given, name, values_are)
    if isinstance(given, list | tuple | np.ndarray):
        if all(isinstance(row, Mapping | list | tuple | np.ndarray) for row in given):
            return pd.DataFrame(list(given))
        raise TypeError("The rows of a table are dicts or lists. Join several tables with pandas.concat.")
    raise TypeError(f"A table is {_KINDS}, not {type(given).__name__}.")


def opened(given: Given, encoding: str = "", sheet: str = "", name: str = "", values_are: str = "score") -> Opened:
    """`name` is for a table that is no file, and `values_are` heads a lone column that has no heading."""
    if isinstance(given, str | PathLike):
        path = Path(given).expanduser()
        return open_file(read_bytes(path), path.name, encoding, sheet)
    name = name or f"the {type(given).__name__}"
    return Opened(name, cut(frame_table(_frame(given, name, values_are), name)))


def metric_tables(metrics: Given | None) -> dict[str, Given]:
    """Each by the name that a message gives it. A lone one needs none."""
    if metrics is None or (isinstance(metrics, list | tuple | Mapping) and not metrics):
        return {}
    if isinstance(metrics, Mapping) and all(map(_is_whole_table, metrics.values())):
        return {f"metrics[{key!r}]": each for key, each in metrics.items()}
    if isinstance(metrics, list | tuple) and not all(map(_is_flat, metrics)):
        return {f"metrics[{place}]": each for place, each in enumerate(metrics)}
    return {"": metrics}


def opened_metrics(tables: Mapping[str, Given], encoding: str) -> list[Opened]:
    found = []
    for name, table in tables.items():
        if not isinstance(table, str | PathLike):
            found.append(opened(table, name=name, values_are="metric"))
        elif paths := logs_in(Path(table).expanduser()):
            found += [opened(path, encoding) for path in paths]
        else:
            raise TableError(str(table), "the folder holds no .json log.")
    return found
