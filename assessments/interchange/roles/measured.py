"""The table that `vqweb measure` writes. It says what its columns are, so that nothing in it need be guessed."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from assessments.analysis.study import some_names
from assessments.interchange.names import fold
from assessments.interchange.roles.columns import Role, word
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


def _column_of(sheet: Sheet, heading: str) -> int | None:
    """In any case and spacing, as a spreadsheet's user may leave it."""
    wanted = word(heading)
    return next((column for column, title in enumerate(sheet.headings or ()) if word(title) == wanted), None)


def cells_of(sheet: Sheet, heading: str) -> list[str]:
    """One for each row, and all empty if there is no such column."""
    if (column := _column_of(sheet, heading)) is None:
        return [""] * len(sheet.body)
    return [row[column] for row in sheet.body]


def is_measured(sheet: Sheet) -> bool:
    column = _column_of(sheet, "measured_by")
    return column is not None and any(cell.lower().startswith("vqweb") for cell in sheet.rows.column(column).texts)


def columns_about(sheet: Sheet) -> list[int]:
    """Those that say how the clips were measured."""
    found = (_column_of(sheet, heading) for heading in ABOUT) if is_measured(sheet) else ()
    return [column for column in found if column is not None]


def listed_in(sheet: Sheet, heading: str) -> list[str]:
    """Each different word of a column of lists."""
    return list(dict.fromkeys(each for cell in set(cells_of(sheet, heading)) for each in cell.split()))


def metric_of(heading: str) -> str:
    """vmaf.p5 is a pooling of vmaf."""
    return heading.partition(".")[0].lower().replace(" ", "_")


def _check(sheet: Sheet) -> None:
    name = sheet.table.name
    if _column_of(sheet, FRAME) is not None:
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
    own = {word(heading): role for heading, role in (FACTS | dict.fromkeys(ABOUT, Role.IGNORE)).items()}
    roles = {}
    for column, heading in enumerate(sheet.headings or ()):
        if role := Role.METRIC if metric_of(heading) in metrics else own.get(word(heading)):
            is_filled = any(sheet.rows.column(column).texts)
            roles[column] = role if is_filled and role not in taken else Role.IGNORE
    return roles | dict(given)


def for_anchor(sheet: Sheet, given: Mapping[int, Role], anchor: str) -> dict[int, Role]:
    """An anchor that names no group may name a codec, unless that would merge curves that the groups keep apart."""
    column = _column_of(sheet, "codec")
    if column is None or not is_measured(sheet) or Role.CODEC in given.values():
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
    return {column: Role.CODEC}
