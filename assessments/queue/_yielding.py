"""Holds this machine's workers while an observer watches on it. Low priority is not enough: they share its caches.

The sign is a file in the data folder, whose time is when the hold lapses. Workers on other machines never see it.
"""

from __future__ import annotations

import ipaddress
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings


def _sign() -> Path:
    return settings.DATA_DIR / "observer-watching"


def is_this_machine(address: str) -> bool:
    """Only a machine's own addresses can be bound."""
    try:
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((str(ipaddress.ip_address(address)), 0))
    except (OSError, ValueError):
        return False
    return True


def hold(seconds: float) -> None:
    """Never fails, since a showing must not be lost for it."""
    with suppress(OSError):
        _sign().touch()
        os.utime(_sign(), (time.time() + seconds,) * 2)


def release() -> None:
    with suppress(OSError):
        _sign().unlink()


def is_held() -> bool:
    try:
        return _sign().stat().st_mtime > time.time()
    except OSError:
        return False
