"""gunicorn's settings. Its threads would wait for ever on a client that has vanished, so the kernel is told not to."""

from __future__ import annotations

import socket
import struct
from collections.abc import Callable, Iterable
from typing import Any

from vqweb import environment

_READ_SECONDS = environment.whole_number("VQWEB_CLIENT_SILENCE_SECONDS", 20)
_WRITE_SECONDS = 3 * _READ_SECONDS


def post_worker_init(worker: Any) -> None:
    """A connection inherits these from the socket that accepts it."""
    for listener in worker.sockets:
        for option, seconds in ((socket.SO_RCVTIMEO, _READ_SECONDS), (socket.SO_SNDTIMEO, _WRITE_SECONDS)):
            listener.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", seconds, 0))


def _limiting(application: Callable[..., Iterable[bytes]]) -> Callable[..., Iterable[bytes]]:
    """Python's `sendfile` tries again when the kernel gives up, unless it has a limit of its own."""

    def limited(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        body = application(environ, start_response)
        if "gunicorn.socket" in environ and isinstance(body, environ["wsgi.file_wrapper"]):
            environ["gunicorn.socket"].settimeout(_WRITE_SECONDS)
        return body

    return limited
