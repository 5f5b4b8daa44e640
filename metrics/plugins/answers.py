"""Checks what a plug-in's code returns, and makes plain JSON values of it."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

from metrics.meter import Result
from metrics.plugins.facts import PluginError

_MOST_LETTERS = 500
# The pages and the command give these a meaning of their own.
_OUR_DETAILS = {"score", "value", "harmonic_mean", "p5", "p1", "min", "max", "kbps", "fdr", "is_rung"}
_OUR_DETAILS |= {"psnr_low", "psnr_high", "psnr_at_least", "psnr_at_most", "psnr_interval"}


def one_line(text: object) -> str:
    """Fit for a terminal and for the database, which refuses NUL."""
    words = " ".join(str(text).split())
    return "".join(each if each.isprintable() else "?" for each in words[:_MOST_LETTERS])


def number(value: Any) -> float:
    """Also from an array or a tensor of one element."""
    if hasattr(value, "item") and hasattr(value, "shape"):
        if math.prod(value.shape) != 1:
            raise PluginError(f"it gave an array of shape {tuple(value.shape)}, where one number is needed")
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise PluginError(f"it gave {reprlib.repr(value)}, where a number is needed")
    if not math.isfinite(value):
        raise PluginError(f"it gave {value}, where a finite number is needed")
    return float(value)


def _figure(value: Any) -> float | None:
    return None if value is None else number(value)


def _named(given: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) and key.isprintable() for key in given):
        raise PluginError(f"{what} must be a dict with names for keys, not {reprlib.repr(given)}")
    return given


def figures(given: Any, what: str) -> dict[str, float | None]:
    return {key: _figure(value) for key, value in _named(given, what).items()}


def result(given: Any, frames: int) -> dict[str, Any]:
    """The fields of a Result."""
    if not isinstance(given, Result):
        raise PluginError(f"`pool` must give a Result, not {reprlib.repr(given)}")
    if given.score is None and not given.note:
        raise PluginError("`pool` gave no score, and no note to say why")
    series = {key: list(map(_figure, values)) for key, values in _named(given.series, "`series`").items()}
    for key, values in series.items():
        if len(values) != frames:
            raise PluginError(f"the series “{key}” must have one value for each frame: {frames}, not {len(values)}")
    details = figures(given.details, "`details`")
    if taken := sorted(_OUR_DETAILS & set(details)):
        raise PluginError(f"vqweb has its own “{taken[0]}” in `details`, so that needs another name")
    return {"score": _figure(given.score), "series": series, "note": one_line(given.note), "details": details}
