"""The error values of Excel's binary formats, by their codes (BErr in [MS-XLS] and [MS-XLSB])."""

from __future__ import annotations

_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
    0x2B: "#GETTING_DATA",
}


def error_text(code: int) -> str:
    return _ERRORS.get(code, "#ERROR!")


def is_error_text(text: str) -> bool:
    return text in _ERRORS.values()
