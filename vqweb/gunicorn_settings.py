"""gunicorn's settings. Its threads would wait for ever on a client that has vanished, so the kernel is told not to."""

from __future__ import annotations

import socket
import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from vqweb import environment

_READ_SECONDS = environment.whole_number("VQWEB_CLIENT_SILENCE_SECONDS", 20)
_WRITE_SECONDS = 3 * _READ_SECONDS


class Worker(ThreadWorker):
    def handle(self, conn: Any) -> Any:
        """gunicorn waits two seconds for a client to close, on the one thread that accepts all the others.

        So that wait is had here, on the request's own thread, and nothing is left of it for there.
        """
        if not (is_kept := super().handle(conn)):
            with suppress(OSError):
                close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return is_kept


worker_class = f"{__name__}.Worker"


def post_worker_init(worker: Any) -> None:
    """A connection inherits these from the socket that accepts it."""
    for listener in worker.sockets:
        for option, seconds in ((socket.SO_RCVTIMEO, _READ_SECONDS), (socket.SO_SNDTIMEO, _WRITE_SECONDS)):
            listener.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", seconds, 0))


def limiting(application: Callable[..., Iterable[bytes]]) -> Callable[..., Iterable[bytes]]:
    """Python's `sendfile` tries again when the kernel gives up, unless it has a limit of its own."""

    def limited(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        body = application(environ, start_response)
        if "gunicorn.socket" in environ and isinstance(body, environ["wsgi.file_wrapper"]):
            environ["gunicorn.socket"].settimeout(_WRITE_SECONDS)
        return body

    return limited
