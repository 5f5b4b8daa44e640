"""The table that `vqweb measure` writes. It says what its columns are, so that nothing in it need be guessed."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from assessments.analysis.study import some_names
from assessments.interchange.names import fold
from assessments.interchange.roles.columns import Role
from assessments.interchange.table import Sheet, TableError

VERSION = 1
FACTS = {
    "clip": Role.CLIP,
    "source": Role.SOURCE,
    "condition": Role.CONDITION,
    "group": Role.CODEC,
    "codec": Role.IGNORE,
    "width": Role.IGNORE,
    "height": Role.HEIGHT,
    "frames": Role.IGNORE,
    "fps": Role.IGNORE,
    "bytes": Role.IGNORE,
    "kbps": Role.KBPS,
    "bpp": Role.BPP,
}
ABOUT = ("choices", "doubtful", "notes", "higher_is_better", "lower_is_better", "metric_versions", "measured_by")
FRAME = "frame"


def signature(made_by: str) -> str:
    """What the column “measured_by” holds."""
    return f"{made_by} (table {VERSION})"


def cells_of(sheet: Sheet, heading: str) -> list[str]:
    """One for each row, and all empty if there is no such column."""
    if not sheet.headings or heading not in sheet.headings:
        return [""] * len(sheet.body)
    column = sheet.headings.index(heading)
    return [row[column] for row in sheet.body]


def is_measured(sheet: Sheet) -> bool:
    headings = sheet.headings or []
    return "measured_by" in headings and sheet.body[0][headings.index("measured_by")].startswith("vqweb")


def columns_about(sheet: Sheet) -> list[int]:
    """Those that say how the clips were measured."""
    return [column for column in range(sheet.width) if sheet.title(column) in ABOUT] if is_measured(sheet) else []


def listed_in(sheet: Sheet, heading: str) -> list[str]:
    """Each different word of a column of lists."""
    return list(dict.fromkeys(word for cell in set(cells_of(sheet, heading)) for word in cell.split()))


def metric_of(heading: str) -> str:
    """vmaf.p5 is a pooling of vmaf."""
    return heading.partition(".")[0]


def _check(sheet: Sheet) -> None:
    name = sheet.table.name
    if FRAME in (sheet.headings or ()):
        raise TableError(name, "it has a row for each frame. Give the table that measure writes without --per-frame.")
    versions = re.findall(r"\(table (\d{1,9})\)", " ".join(set(cells_of(sheet, "measured_by"))))
    if any(int(each) > VERSION for each in versions):
        raise TableError(name, "it was written by a later release of vqweb. Upgrade to read it.")


def with_own_roles(sheet: Sheet, given: Mapping[int, Role]) -> dict[int, Role]:
    """A role that the owner gives to another column is taken from ours. Columns that were added are left open."""
    if not is_measured(sheet):
        return dict(given)
    _check(sheet)
    metrics = {each.partition("=")[0] for each in listed_in(sheet, "metric_versions")}
    taken = set(given.values()) - {Role.METRIC}
    roles = {}
    for column, heading in enumerate(sheet.headings or ()):
        role = Role.IGNORE if heading in ABOUT else FACTS.get(heading)
        if role := role or (Role.METRIC if metric_of(heading) in metrics else None):
            is_filled = any(sheet.rows.column(column).texts)
            roles[column] = role if is_filled and role not in taken else Role.IGNORE
    return roles | dict(given)


def for_anchor(sheet: Sheet, given: Mapping[int, Role], anchor: str) -> dict[int, Role]:
    """An anchor that names no group may name a codec, unless that would merge curves that the groups keep apart."""
    headings = sheet.headings or []
    if not is_measured(sheet) or Role.CODEC in given.values() or "codec" not in headings:
        return {}
    groups, codecs = cells_of(sheet, "group"), cells_of(sheet, "codec")
    if fold(anchor) in map(fold, groups) or fold(anchor) not in map(fold, codecs):
        return {}
    curves = defaultdict(set)
    for (codec, group, _), points in Counter(zip(codecs, groups, cells_of(sheet, "source"), strict=True)).items():
        if points > 1:
            curves[codec].add(group)
    for codec, own in curves.items():
        if len(own) > 1:
            raise TableError(
                sheet.table.name,
                f"its {codec} clips are in several groups, so name a group as the anchor: "
                f"{some_names(dict.fromkeys(groups), 12)}. To make one curve of each codec, add --column codec=codec.",
            )
    return {headings.index("codec"): Role.CODEC}
