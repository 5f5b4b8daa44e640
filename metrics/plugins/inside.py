"""The program of a plug-in's process: imports its code, then answers one request at a time.

Requests are pickles. Answers are lines of JSON, since reading a pickle could import the plug-in into vqweb's process.
"""

from __future__ import annotations

import importlib
import json
import os
import pickle
import pkgutil
import socket
import sys
import traceback
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from metrics.media.picture import Picture
from metrics.meter import FramePair, Meter, Series, Setup, Unmeasurable
from metrics.plugins import answers
from metrics.plugins.declaring import Declared
from metrics.plugins.facts import PluginError
from metrics.plugins.origin import Origin, stamps

_MODULE = "vqweb_plugin"
_MOST_FRAMES_AHEAD = 1000


class _Plugin:
    """Each public method is a request. It holds one meter at a time."""

    def __init__(self) -> None:
        self._declared: dict[str, Declared] = {}
        self._meter: Meter
        self._frames, self._keys = 0, set[str]()

    def load(self, origin: Origin) -> dict[str, Any]:
        before = set(sys.modules)
        loaded = _import(origin.place) if origin.package else _run_file(origin.place)
        for each in vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]:
            if type(each) is Declared and self._declared.setdefault(each.facts.name, each) is not each:
                raise PluginError(f"it declares “{each.facts.name}” twice")
        if not self._declared:
            raise PluginError("it declares no metric. Put @metric(...) from metrics.plugins on a function")
        modules = [module for name, module in list(sys.modules.items()) if name not in before]
        files = [getattr(module, "__dict__", {}).get("__file__") for module in modules]
        declared = self._declared.values()
        return {
            "metrics": [{"facts": asdict(each.facts), "frames": each.frames} for each in declared],
            "stamps": stamps(str(Path(file).absolute()) for file in files if isinstance(file, str)),
        }

    def score(self, name: str, pictures: list[Picture], setup: Setup) -> float:
        return answers.number(self._declared[name].of_pictures(pictures, setup))

    def start(self, name: str, setup: Setup) -> dict[str, Any]:
        self._meter, self._frames = self._declared[name].function(setup), 0
        if not isinstance(self._meter, Meter):
            raise PluginError("its function must give a Meter")
        near = range(setup.scored.stop + _MOST_FRAMES_AHEAD) if setup.scored else ()
        also_sees = [index for index in near if index in self._meter.also_sees]
        return {"also_sees": also_sees, "in_order": bool(self._meter.in_order)}

    def frame(self, pair: FramePair) -> dict[str, float | None]:
        values = answers.figures(self._meter.frame(pair), "what `frame` gives")
        if self._frames and set(values) != self._keys:
            raise PluginError("`frame` must give the same keys for each frame, with None where there is no value")
        self._frames, self._keys = self._frames + 1, set(values)
        return values

    def pool(self, series: Series) -> dict[str, Any]:
        meter = vars(self).pop("_meter")
        return answers.result(meter.pool(series), len(next(iter(series.values()))) if series else self._frames)

    def discard(self) -> None:
        meter = vars(self).pop("_meter", None)
        if meter and meter.discard:
            meter.discard()


def _import(place: str) -> object:
    """With a colon, `resolve_name` does not take a module that fails to import for a missing attribute."""
    return pkgutil.resolve_name(place if ":" in place else f"{place}:")


def _run_file(path: str) -> ModuleType:
    """Not by import, whose cached bytecode misses an edit within the same second. Its neighbours can be imported."""
    sys.path.append(str(Path(path).parent))
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = path
    exec(compile(Path(path).read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _in_words(error: Exception) -> str:
    """With the line of the plug-in's own code that led to it."""
    ours = str(Path(__file__).parents[1]) + os.sep
    machinery = ours, "<", pkgutil.__file__, importlib.__file__
    steps = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(machinery)]
    own = [each for each in steps if each.filename == steps[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    cause = f": {answers.one_line(error).rstrip('.')}" if str(error) else ""
    return f"it raised {type(error).__name__}{where}{cause}"


def _answer(request: Callable[[], Any]) -> dict[str, Any]:
    try:
        return {"value": request()}
    except Unmeasurable as reason:
        return {"unmeasurable": answers.one_line(reason) or "The plug-in has no value for this clip."}
    except PluginError as error:
        return {"fault": answers.one_line(error).rstrip(".")}
    except Exception as error:
        return {"fault": _in_words(error)}


def serve(descriptor: int) -> None:
    plugin, line = _Plugin(), socket.socket(fileno=descriptor)
    line.set_inheritable(False)
    line.setblocking(True)
    del sys.argv[1:]  # research code often parses them as it is imported
    with line.makefile("rb") as requests:
        while requests.peek(1):
            name, arguments = pickle.load(requests)
            answer = _answer(partial(getattr(plugin, name), *arguments))
            line.sendall(json.dumps(answer).encode() + b"\n")
