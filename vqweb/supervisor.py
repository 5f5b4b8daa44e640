"""Keeps child processes running, and leaves none behind."""

from __future__ import annotations

import logging
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from vqweb import environment

# Holds the read end of a pipe that only the supervisor writes to. If the supervisor is killed outright, the
# pipe closes and the child's whole process group is ended.
_WITH_LIFELINE = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'

# gunicorn and Celery import from their current folder first, so a user's own metrics.py there would be taken for ours.
_PACKAGES = Path(__file__).resolve().parents[1]
_OPEN_FILES = 10_240  # the most that macOS grants


def _environment() -> dict[str, str]:
    """With the folders in full, since the children have another current folder."""
    folders = {name: environment.text(name) for name in ("VQWEB_DATA_DIR", "VQWEB_MEDIA_DIR", "NUMBA_CACHE_DIR")}
    if not folders["NUMBA_CACHE_DIR"] and not os.access(_PACKAGES / "metrics", os.W_OK):
        folders["NUMBA_CACHE_DIR"] = str(environment.data_dir() / "kernels")
    return os.environ | {name: str(Path(path).expanduser().absolute()) for name, path in folders.items() if path}


def _allow_more_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, _OPEN_FILES) if hard >= 0 else _OPEN_FILES, hard))


@dataclass
class _Child:
    name: str
    command: list[str]
    process: subprocess.Popen[bytes] | None = None
    started: float = 0.0

    def start(self) -> None:
        shell = ["/bin/sh", "-c", _WITH_LIFELINE, "vqweb", *self.command]
        self.process = subprocess.Popen(
            shell, stdin=subprocess.PIPE, start_new_session=True, cwd=_PACKAGES, env=_environment()
        )
        self.started = time.monotonic()

    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def kill_group(self) -> None:
        if self.process:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.communicate()
            self.process = None


class Supervisor:
    def __init__(self, commands: Mapping[str, list[str]]) -> None:
        self._children = [_Child(name, command) for name, command in commands.items()]
        self.stopping = threading.Event()

    @contextmanager
    def running(self) -> Iterator[Supervisor]:
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(each, lambda *_: self.stopping.set())
        _allow_more_open_files()
        try:
            for child in self._children:
                child.start()
            yield self
        finally:
            # Outright, since nothing is lost by it: jobs begin again, and an unacknowledged vote is resent.
            for child in self._children:
                child.kill_group()

    def watch(self, chore: Callable[[], None]) -> None:
        """Restarts what dies and does the chore each second, until a signal asks to stop."""
        threading.Thread(target=self._repeat, args=(chore,), daemon=True).start()
        while not self.stopping.wait(1):
            for child in self._children:
                if not child.is_running() and time.monotonic() - child.started > 3:
                    with suppress(OSError):  # the log may be on a full disk
                        print(f"The {child.name} stopped. Starting it again.", file=sys.stderr)
                    child.kill_group()
                    with suppress(OSError):  # it is tried again in a second
                        child.start()

    def _restart(self, name: str) -> None:
        """From any thread. `watch` then finds it stopped."""
        for child in self._children:
            if child.name == name and (process := child.process):
                process.kill()

    def _repeat(self, chore: Callable[[], None]) -> None:
        """On its own thread, so that a chore can neither hold up the supervisor nor end it."""
        while not self.stopping.wait(1):
            try:
                chore()
            except Exception:
                logging.getLogger(__name__).exception("A chore failed.")
