"""Keeps a plug-in's process between frames and clips, since an import can take many seconds."""

from __future__ import annotations

import os
from collections import defaultdict

from metrics.plugins.origin import Origin, have_changed
from metrics.plugins.process import Process

# A list's pop and append are atomic, so no two threads get the same process.
_idle: dict[Origin, list[Process]] = defaultdict(list)


def take(origin: Origin, *, of_todays_code: bool = False) -> Process:
    """A spare one, or else a new one. Looking at all of its files is too slow to do for each frame."""
    while process := _spare(origin):
        if process.is_alive and not (of_todays_code and have_changed(process.stamps)):
            return process
        process.close()
    return Process(origin)


def _spare(origin: Origin) -> Process | None:
    try:
        return _idle[origin].pop()
    except IndexError:
        return None


def keep(process: Process, *, only_one: bool = False) -> None:
    if process.is_alive and not (only_one and _idle[process.origin]):
        _idle[process.origin].append(process)
    else:
        process.close()


def close_all() -> None:
    for origin in list(_idle):
        while process := _spare(origin):
            process.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=close_all)
