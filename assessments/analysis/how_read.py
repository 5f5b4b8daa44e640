"""How a table was read, as data for a page, a terminal or a notebook to show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class ColumnsRead(NamedTuple):
    """The columns that have one `role`, as --column spells it. `examples` are their cells in the first row."""

    role: str
    meaning: str
    titles: tuple[str, ...]
    examples: tuple[str, ...]


@dataclass(frozen=True)
class HowRead:
    """`first_clip` works one clip through, from its cells to its score. `unread` has every column that is not read."""

    name: str
    layout: str
    columns: tuple[ColumnsRead, ...]
    unread: tuple[str, ...]
    first_clip: str

    HEADINGS = ("columns", "read as", "first row")

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        """Under the HEADINGS, with long lists cut short."""
        return [(_listed(each.titles), each.meaning, _listed(each.examples)) for each in self.columns]


def _listed(texts: tuple[str, ...]) -> str:
    short = [each if len(each) <= 40 else f"{each[:39]}…" for each in texts]
    return ", ".join(short) if len(short) <= 4 else f"{short[0]}, {short[1]} … {short[-1]} ({len(short)} in all)"
