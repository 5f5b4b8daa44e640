"""A child tells its supervisor that it has finished starting, through a pipe. So it needs no disk and no database."""

from __future__ import annotations

import os
from contextlib import suppress

DESCRIPTOR = "SUPERVISOR_READY_FD"


def announce(**_: object) -> None:
    """Does nothing in a process that no supervisor started."""
    if descriptor := os.environ.pop(DESCRIPTOR, ""):
        with suppress(OSError):
            os.write(int(descriptor), b".")
