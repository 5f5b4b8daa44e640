"""A DataFrame as a Table, a column at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from assessments.interchange.coded import Cells, Rows
from assessments.interchange.table import Table, table_from


def _cells(column: pd.Series[Any], heading: str) -> Cells:
    """With the heading as the first."""
    if column.dtype == object:  # its 1, 1.0 and True would be taken as one, and a list could not be compared
        column = column.map(str, na_action="ignore")
    codes, values = pd.factorize(column)
    texts = [heading, "", *map(str, values.astype(object))]
    return Cells(np.r_[0, codes + 2], texts)  # a missing value had the code -1


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    """Rows are numbered from 1. An index counts as columns if it has a name, or holds more than positions."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.rename_axis([each or "name" for each in frame.index.names]).reset_index(allow_duplicates=True)
    headings = [" ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in frame.columns]
    columns = [_cells(frame.iloc[:, index], heading) for index, heading in enumerate(headings)]
    rows = Rows.from_columns(columns, np.arange(len(frame) + 1, dtype=np.int32))
    return table_from(name, rows[1:] if isinstance(frame.columns, pd.RangeIndex) else rows)
