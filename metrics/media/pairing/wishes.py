"""What the owner has said about a pairing."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Wishes:
    """`pairing.align` describes each but the last two, which only keep the notes from saying what will not be done."""

    offset: int | None = None
    any_framing: bool = False
    common_area: bool = False
    as_stored: bool = False
    as_found: bool = False
    is_scaled_otherwise: bool = False
    is_decimated: bool = False

    def __post_init__(self) -> None:
        if self.as_stored and self.as_found:
            raise ValueError("A clip is compared either as stored or as found.")
