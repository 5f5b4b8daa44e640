"""A sheet's columns as evidence: which hold numbers, and what those numbers are like."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from assessments.analysis.study import Floats
from assessments.interchange import names
from assessments.interchange.coded import Cells, Codes
from assessments.interchange.table import FORMULA, Sheet, is_missing

MARKERS = (-1, 0, -9, -99, -999, 9, 99, 999)
"""What people write for "not rated"."""
_SCALES = (
    "bad|poor|fair|good|excellent",
    "very annoying|annoying|slightly annoying|perceptible but not annoying|imperceptible",
)
_GRADES = {label: grade for scale in _SCALES for grade, label in enumerate(scale.split("|"), 1)}


def grade_in(text: str) -> float:
    """The 4 of "4 - Good", "Good (4)" or "Good", as survey tools write it. Otherwise NaN."""
    found = re.fullmatch(r"(\d{1,3})\s*(?:[-–:=.]\s|[–:=(]|\s)\s*\D+|\D+\((\d{1,3})\)", text)
    return float(found[1] or found[2]) if found else _GRADES.get(names.fold(text).replace(",", ""), math.nan)


def _key(text: str) -> str:
    return names.fold(names.tidy(text))


@dataclass(frozen=True, eq=False)
class Column:
    """`values` is NaN wherever a cell is no number. `title` is empty if the column has no heading."""

    index: int
    title: str
    coded: Cells
    number_of_text: Floats
    filled: int
    is_numeric: bool

    @cached_property
    def cells(self) -> pd.Series[str]:
        return pd.Series(self.coded.each(str, object), dtype=object)

    @cached_property
    def values(self) -> Floats:
        return self.number_of_text[self.coded.codes]

    @cached_property
    def numbers(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def labels(self) -> list[str]:
        return [each for each in self.coded.texts if each]

    @cached_property
    def keys(self) -> pd.Series[str]:
        """The same for every spelling of one name."""
        return pd.Series(self.coded.each(_key, object), dtype=object)

    @cached_property
    def key_codes(self) -> Codes:
        """As `keys`, but numbers, which are quicker to compare."""
        codes: dict[str, int] = {}
        return self.coded.each(lambda text: codes.setdefault(_key(text), len(codes)), np.int32)

    @property
    def is_text(self) -> bool:
        return bool(self.filled) and not self.is_numeric

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.numbers % 1 == 0))

    @property
    def is_measured(self) -> bool:
        """Fractions that seldom recur, which no name, setting or grade is."""
        return self.is_numeric and bool(np.any(self.numbers % 0.5)) and 2 * len(self.labels) > self.filled

    @property
    def is_balanced(self) -> bool:
        """Each value comes equally often, as a design's levels do and a person's votes do not."""
        counts = np.unique(self.numbers, return_counts=True)[1]
        return len(self.numbers) >= 12 and bool(counts.min() == counts.max() > 1)

    def is_graded(self, span: float) -> bool:
        """Whole, or on a short scale in halves, as a person gives them and no mean or metric does."""
        return span > 1 and not np.any(self.numbers % (0.5 if span <= 10 else 1))

    def agrees(self, values: Floats, span: float) -> bool:
        gaps = np.abs(values - self.values)
        return bool(np.isfinite(gaps).any()) and bool(np.mean(gaps[np.isfinite(gaps)] <= span / 75) > 0.9)

    @cached_property
    def holds_grades(self) -> bool:
        return self.is_text and all(is_missing(each) or math.isfinite(grade_in(each)) for each in self.labels)

    @property
    def counts_rows(self) -> bool:
        return len(self.numbers) == len(self.values) > 5 and bool(np.all(np.diff(self.numbers) == 1))

    def lies_within(self, low: float, high: float) -> bool:
        """Mostly, so that one mistyped vote is reported rather than its column left out."""
        inside = (self.numbers >= low) & (self.numbers <= high)
        is_marker = np.isin(self.numbers, MARKERS) & (inside.any() or len(set(self.numbers)) == 1)
        return 2 * int(np.sum(inside | is_marker)) >= len(self.numbers)


def matrix_of(columns: Sequence[Column]) -> Floats:
    return np.column_stack([each.values for each in columns])


def mean_of(table: Floats, axis: int) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about rows with no number
        return np.nanmean(table, axis)


def profile(sheet: Sheet) -> list[Column]:
    number, columns = cache(sheet.table.number_or_nan), []
    for index in range(sheet.width):
        coded = sheet.rows.column(index)
        counts, numbers = np.bincount(coded.codes), np.array([number(text) for text in coded.texts])
        filled = int(counts[[not is_missing(text) for text in coded.texts]].sum())
        numeric = int(counts[~np.isnan(numbers) | [text == FORMULA for text in coded.texts]].sum())
        title = sheet.headings[index] if sheet.headings else ""
        columns.append(Column(index, title, coded, numbers, filled, 2 * numeric >= max(1, filled)))
    return columns
