"""The two decorators with which a plug-in declares its metrics."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from metrics.media.picture import Picture
from metrics.meter import Meter, Setup
from metrics.plugins.arrays import FORMS
from metrics.plugins.facts import Facts, PluginError

_ON_REQUEST = ("bits", "setup")


@dataclass(frozen=True)
class Declared:
    """It can still be called as the function that it was. `frames` is None for a whole meter."""

    facts: Facts
    function: Callable[..., Any]
    frames: str | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def of_pictures(self, pictures: Sequence[Picture], setup: Setup) -> Any:
        assert self.frames
        first = pictures[0]
        offered = {"bits": first.layout.bits, "setup": replace(setup, size=first.size, layout=first.layout)}
        asked = {name: offered[name] for name in inspect.signature(self.function).parameters if name in _ON_REQUEST}
        return self.function(*map(FORMS[self.frames], pictures), **asked)


def metric(
    name: str,
    *,
    higher_is_better: bool | None,
    version: int,
    frames: Literal["luma", "planes", "rgb"] = "luma",
    label: str = "",
    unit: str = "",
    summary: str = "",
    digits: int = 4,
    settings: Sequence[str] = (),
    for_sdr: bool = False,
) -> Callable[[Callable[..., Any]], Declared]:
    """Declares a function from (reference, clip), or from a clip alone, to one frame's value.

    It is also given `bits` and `setup` if it has arguments of those names.
    """
    if frames not in FORMS:
        raise PluginError(f"`frames` of {name} must be one of {', '.join(FORMS)}")

    def declare(function: Callable[..., Any]) -> Declared:
        needs_source = _pictures_taken(name, function) == 2
        words = name, label or name, unit, version, summary
        facts = Facts(*words, higher_is_better, digits, settings, needs_source, for_sdr)  # type: ignore[arg-type]
        return Declared(facts, function, frames)

    return declare


def meter(
    name: str,
    *,
    higher_is_better: bool | None,
    version: int,
    needs_source: bool = True,
    label: str = "",
    unit: str = "",
    summary: str = "",
    digits: int = 4,
    settings: Sequence[str] = (),
    for_sdr: bool = False,
) -> Callable[[Callable[[Setup], Meter]], Declared]:
    """Declares a function from a Setup to a Meter, which is called once for each clip."""
    words = name, label or name, unit, version, summary
    facts = Facts(*words, higher_is_better, digits, settings, needs_source, for_sdr)  # type: ignore[arg-type]
    return lambda function: Declared(facts, function)


def _pictures_taken(name: str, function: Callable[..., Any]) -> int:
    parameters = inspect.signature(function).parameters.values()
    required = [each for each in parameters if each.default is each.empty and each.name not in _ON_REQUEST]
    count = sum(each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD) for each in required)
    if count not in (1, 2):
        raise PluginError(f"the function of {name} must take (reference, clip) or (clip), and may add bits and setup")
    return count
