"""Ends calls to a PostgreSQL that has stopped answering. libpq has no such limit, and a frozen server enforces none.

A call that is merely long is left alone: the server is first asked, on a new connection, whether it lives.
"""

from __future__ import annotations

import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

_PATIENCE_SECONDS = 5
_lock = threading.Lock()
_watched: dict[int, WeakKeyDictionary[Any, int]] = {}


def watch(connection: Any, **_: Any) -> None:
    """For Django's `connection_created`."""
    if connection.vendor == "postgresql":
        with _lock:
            _busy_seconds(os.getpid(), connection)[connection.connection] = 0


def _busy_seconds(pid: int, connection: Any) -> WeakKeyDictionary[Any, int]:
    """By process, since a fork has none of its parent's threads."""
    if pid not in _watched:
        _watched[pid] = WeakKeyDictionary()
        threading.Thread(target=_patrol, args=(_watched[pid], connection.get_connection_params()), daemon=True).start()
    return _watched[pid]


def _patrol(busy: WeakKeyDictionary[Any, int], parameters: dict[str, Any]) -> None:
    while True:
        time.sleep(1)
        if (stuck := _stuck(busy)) and _is_frozen(parameters):
            for each in set(_stuck(busy)) & set(stuck):
                with suppress(Exception), socket.socket(fileno=os.dup(each.fileno())) as line:
                    line.shutdown(socket.SHUT_RDWR)


def _stuck(busy: WeakKeyDictionary[Any, int]) -> list[Any]:
    from psycopg.pq import TransactionStatus

    with _lock:
        for each in list(busy):
            busy[each] = busy[each] + 1 if each.info.transaction_status == TransactionStatus.ACTIVE else 0
        return [each for each, seconds in busy.items() if seconds >= _PATIENCE_SECONDS]


def _is_frozen(parameters: dict[str, Any]) -> bool:
    import psycopg

    try:
        psycopg.connect(**parameters).close()
    except psycopg.Error as error:
        return isinstance(error, psycopg.errors.ConnectionTimeout)
    return False


def _new_lock() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_new_lock)
