"""What vqweb's own exports say of their test, so that they are read back with no option."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from assessments.analysis.study import some_names
from assessments.interchange.table import Sheet, TableError
from assessments.methods import METHODS, Method, Scale

HEADINGS = ("test_method", "scale_low", "scale_high", "lower_is_better")
QUESTION, WORDING, CAPTION = "question", "wording_version", "caption"
UNRELATED = "unrelated"
STATION, WAIT = "station", "wait_seconds"
FOR_PEOPLE = (WORDING, CAPTION, f"{CAPTION}_a", f"{CAPTION}_b", STATION, WAIT)


@dataclass(frozen=True)
class Stated:
    method: Method
    scale: Scale

    def cells(self) -> dict[str, str | float | bool]:
        """By heading. Pairs have no scale."""
        if self.method.is_paired:
            return {HEADINGS[0]: self.method.name}
        values = self.method.name, self.scale.low, self.scale.high, self.scale.lower_is_better
        return dict(zip(HEADINGS, values, strict=True))

    def scale_for(self, method: Method) -> Scale:
        """It holds under another method only if that has the same kind of scale."""
        is_alike = method.name == self.method.name or (method.takes_rating_scales and self.method.takes_rating_scales)
        return self.scale if is_alike else method.scale


def method_and_scale(stated: Stated | None, method_name: str | None) -> tuple[Method, Scale]:
    """A method that is named wins over the file's. With neither it is ACR."""
    method = METHODS[method_name] if method_name else stated.method if stated else METHODS["acr"]
    return method, stated.scale_for(method) if stated else method.scale


def _checked(name: str, method: Method, low: Any, high: Any, lower_is_better: bool) -> Stated:
    if not all(isinstance(end, int | float) for end in (low, high)) or not -1e9 <= low < high <= 1e9:
        raise TableError(name, "the scale that it states is not two numbers, with the lower end first.")
    return Stated(method, Scale(low, high, lower_is_better))


def is_export(sheet: Sheet) -> bool:
    """Another table may have a column “test_method” too, with words of its own."""
    headings = sheet.headings or []
    return HEADINGS[0] in headings and any(row[headings.index(HEADINGS[0])] in METHODS for row in sheet.body[:1])


def columns_in(sheet: Sheet, headings: Collection[str]) -> list[int]:
    """Of an export only."""
    return [index for index in range(sheet.width) if sheet.title(index) in headings] if is_export(sheet) else []


def in_sheet(sheet: Sheet) -> Stated | None:
    if not sheet.headings or not is_export(sheet):
        return None
    cells, name = {}, sheet.table.name
    for heading in (each for each in HEADINGS if each in sheet.headings):
        column = sheet.headings.index(heading)
        found = sorted({cell.lower().removesuffix(".0") for cell in sheet.rows.column(column).texts} - {""})
        if len(found) > 1:
            cause = f"its rows are of different tests: “{heading}” holds {some_names(found)}."
            raise TableError(name, f"{cause} Analyse them apart, or delete that column.")
        cells[heading] = "".join(found)
    method = METHODS[cells["test_method"]]
    if not cells.get("scale_low") or not cells.get("scale_high"):
        return Stated(method, method.scale)
    ends = cells["scale_low"], cells["scale_high"]
    low, high = (sheet.table.number(end) if sheet.table.is_number(end) else math.nan for end in ends)
    direction = cells.get("lower_is_better")
    is_lower = direction in ("true", "1", "wahr", "vrai") if direction else method.scale.lower_is_better
    return _checked(name, method, low, high, is_lower)


def in_sureal(data: Mapping[str, Any], name: str) -> Stated | None:
    """Earlier releases wrote the method alone."""
    method = METHODS.get(str(data.get("method")))
    if not method or "format_version" not in data:
        return None
    if not isinstance(scale := data.get("scale"), dict):
        return Stated(method, method.scale)
    return _checked(name, method, scale.get("low"), scale.get("high"), scale.get("lower_is_better") is True)
