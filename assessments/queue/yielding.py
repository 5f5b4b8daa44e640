"""When workers give way. While an observer is in a test anywhere, measuring has the lowest priority.

While one watches on this machine all work has, and is held too, since it shares the caches. The sign of that is a file
in the data folder, whose time is when the hold lapses. Workers on other machines never see it.
"""

from __future__ import annotations

import ipaddress
import math
import os
import socket
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import Error, connection
from django.db.models.functions import Now

from assessments.models import Observer, Playback

_QUIET, _LONGEST_SHOWING = timedelta(minutes=2), timedelta(minutes=10)
_SHOWINGS_AT_ONCE = 100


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


def is_anyone_in_a_test() -> bool:
    """From their consent on, so that workers have given way before the first showing. A long showing sends nothing."""
    people = Observer.objects.filter(kind__in=(Observer.Kind.LIVE, Observer.Kind.PREVIEW))
    latest = Playback.objects.order_by("-pk").values("pk")[:_SHOWINGS_AT_ONCE]
    showing = Playback.objects.filter(pk__in=latest, ended_at=None, started_at__gte=Now() - _LONGEST_SHOWING)
    return people.filter(seen_at__gte=Now() - _QUIET).exists() or showing.exists()


class Audience:
    """While the database is away, its last answer stands: a station plays on without it."""

    def __init__(self) -> None:
        self._is_in_a_test = False
        self._watched_here_at = -math.inf

    def look(self) -> None:
        try:
            self._is_in_a_test = is_anyone_in_a_test()
        except Error:
            with suppress(Error):
                connection.close()

    def outranks(self, queue: str) -> bool:
        """Whether that queue's worker should give way. Reports are wanted during a test, which can last days."""
        if is_held():
            self._watched_here_at = time.monotonic()
            return True
        is_here = time.monotonic() - self._watched_here_at < _QUIET.total_seconds()
        return self._is_in_a_test and (is_here or queue == "measure")
