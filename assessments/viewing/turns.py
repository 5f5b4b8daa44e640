"""How many of a web process's threads serve observers at once.

Python runs one thread at a time, so a dozen busy ones spend their time handing over to each other. The rest wait here,
where they hold no database connection.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """A thread that has waited `patience` seconds goes ahead anyway, so that a few stuck ones cannot stop the rest."""

    def __init__(self, at_once: int, patience: float) -> None:
        self._free, self._patience = threading.BoundedSemaphore(at_once), patience

    @contextmanager
    def take(self) -> Iterator[None]:
        is_held = self._free.acquire(timeout=self._patience)
        try:
            yield
        finally:
            if is_held:
                self._free.release()


RATING = Turns(2, patience=5)
# Newcomers queue for their experiment's lock in any case. Apart, they do not keep those who are rating waiting.
JOINING = Turns(1, patience=20)
