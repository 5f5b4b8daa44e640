"""How large a share of the processors a child gets. Each child leads a session and a process group of its own."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

LOWEST = 19


def own() -> int:
    return os.getpriority(os.PRIO_PROCESS, 0)


def set_for_group(leader: int, niceness: int) -> bool:
    """Of every thread in it. Returns False if that is refused: as a rule, only root may raise a priority again."""
    try:
        os.setpriority(os.PRIO_PGRP, leader, niceness)
    except PermissionError:
        return False
    except ProcessLookupError:
        pass
    return True


def set_for_session(leader: int, niceness: int) -> None:
    """Linux's autogroups share time between sessions first, so the group's niceness counts only within its session.

    Any user may raise this one again. The kernel takes one change in 0.1 s from them, so call until it holds.
    """
    autogroup, wanted = Path(f"/proc/{leader}/autogroup"), str(max(0, niceness))
    with suppress(OSError):
        if autogroup.read_text().split()[-1:] != [wanted]:
            autogroup.write_text(wanted)
