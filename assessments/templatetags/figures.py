"""Template filters for numbers. A value that was not computed shows as a dash."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from django import template

register = template.Library()
_NOTHING = "–"
_UNITS = (("GB", 1e9), ("MB", 1e6))


def _is_absent(value: Any) -> bool:
    return value is None or value == ""


@register.filter
def num(value: float | None, digits: int = 2) -> str:
    return _NOTHING if _is_absent(value) else f"{value:z,.{digits}f}".replace("-", "−")


@register.filter
def signed(value: float | None, digits: int = 2) -> str:
    return _NOTHING if _is_absent(value) else f"{value:+z.{digits}f}".replace("-", "−")


@register.filter
def size_of(value: float | None) -> float | None:
    return None if value is None else abs(value)


@register.filter
def percent(value: float | None) -> str:
    return _NOTHING if _is_absent(value) else f"{value:.0%}"


@register.filter
def significant(value: float, digits: int = 8) -> str:
    return f"{value:.{digits}g}"


@register.filter
def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


@register.filter
def interval(ends: Sequence[float] | None, digits: int | str = 2) -> str:
    if not ends:
        return ""
    return " to ".join(percent(end) if digits == "%" else num(end, int(digits)) for end in ends)


@register.filter
def oriented(ends: Sequence[float] | None, value: float | None) -> Sequence[float] | None:
    """The interval of a correlation that is shown without its sign."""
    return (-ends[1], -ends[0]) if ends and value and value < 0 else ends


@register.filter
def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


@register.filter("byte_size")
def byte_size(size: float) -> str:
    """In the decimal units that line speeds use."""
    unit, value = next(((unit, size / step) for unit, step in _UNITS if size >= step), ("kB", size / 1e3))
    return f"{value:,.{1 if value < 10 else 0}f}\N{NO-BREAK SPACE}{unit}"


@register.filter
def as_json(value: Any) -> str:
    """For an attribute, where the template's own escaping applies."""
    return json.dumps(value, allow_nan=False, separators=(",", ":"))
