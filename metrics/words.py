"""Counts in sentences."""

from __future__ import annotations


def counted(count: int, one: str, many: str = "") -> str:
    """counted(2, "clip") is "2 clips". Where a verb must agree too, give both: counted(2, "clip has", "clips have")."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
