"""Keeps child processes running, and leaves none behind."""

from __future__ import annotations

import logging
import os
import resource
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from metrics.plugins import finding
from vqweb import environment, priority, readiness

# Holds the read end of a pipe that only the supervisor writes to. If the supervisor is killed outright, the
# pipe closes and the child's whole process group is ended.
_WITH_LIFELINE = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'

# gunicorn and Celery import from their current folder first, so a user's own metrics.py there would be taken for ours.
_PACKAGES = Path(__file__).resolve().parents[1]
_OPEN_FILES = 10_240  # the most that macOS grants


def _environment() -> dict[str, str]:
    """With the folders and files in full, since the children have another current folder."""
    folders = {name: environment.text(name) for name in ("VQWEB_DATA_DIR", "VQWEB_MEDIA_DIR", "NUMBA_CACHE_DIR")}
    if not folders["NUMBA_CACHE_DIR"] and not os.access(_PACKAGES / "metrics", os.W_OK):
        folders["NUMBA_CACHE_DIR"] = str(environment.data_dir() / "kernels")
    whole = {name: str(Path(path).expanduser().absolute()) for name, path in folders.items() if path}
    return os.environ | whole | {finding.VARIABLE: os.pathsep.join(each.place for each in finding.named_files())}


def _allow_more_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, _OPEN_FILES) if hard >= 0 else _OPEN_FILES, hard))


class Child:
    """Any thread may use it. One that `is_left_low` yielded, and the system will not give its priority back."""

    def __init__(self, name: str, command: list[str]) -> None:
        self.name, self._command = name, command
        self.is_yielding = self.is_left_low = False
        self._process: subprocess.Popen[bytes] | None = None
        self._started, self._ready_pipe = 0.0, -1
        self._lock = threading.RLock()

    def start(self) -> None:
        shell = ["/bin/sh", "-c", _WITH_LIFELINE, "vqweb", *self._command]
        heard, told = os.pipe()
        with self._lock:
            try:
                self._process = subprocess.Popen(
                    shell,
                    stdin=subprocess.PIPE,
                    start_new_session=True,
                    cwd=_PACKAGES,
                    env=_environment() | {readiness.DESCRIPTOR: str(told)},
                    pass_fds=[told],
                )
            except OSError:
                os.close(heard)
                raise
            finally:
                os.close(told)
            self._started, self._ready_pipe = time.monotonic(), heard

    def is_running(self) -> bool:
        with self._lock:
            return self._process is not None and self._process.poll() is None

    def is_ready(self) -> bool:
        """Whether it has announced so since it was last started."""
        with self._lock:
            return self.is_running() and bool(select.select([self._ready_pipe], [], [], 0)[0])

    def give_way(self, is_wanted: bool) -> None:
        """At the lowest priority, or at the supervisor's own. To be called again and again."""
        with self._lock:
            if not self._process:
                return
            niceness = priority.LOWEST if is_wanted else priority.own()
            if is_wanted != self.is_yielding:
                is_granted = priority.set_for_group(self._process.pid, niceness)
                self.is_yielding, self.is_left_low = is_wanted, not is_wanted and not is_granted
            priority.set_for_session(self._process.pid, niceness)

    def restart(self) -> None:
        """`revive` then starts it."""
        self.kill_group()

    def revive(self) -> None:
        with self._lock:
            if self.is_running() or time.monotonic() - self._started < 3:
                return
            if self._process:
                with suppress(OSError):  # the log may be on a full disk
                    print(f"The {self.name} stopped. Starting it again.", file=sys.stderr)
            self.kill_group()
            with suppress(OSError):  # it is tried again in a second
                self.start()

    def kill_group(self) -> None:
        with self._lock:
            if self._process:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.communicate()
                os.close(self._ready_pipe)
                self._process, self.is_yielding, self.is_left_low = None, False, False


class Supervisor:
    def __init__(self, commands: Mapping[str, list[str]]) -> None:
        self.children = {name: Child(name, command) for name, command in commands.items()}
        self.stopping = threading.Event()

    @contextmanager
    def running(self) -> Iterator[Supervisor]:
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(each, lambda *_: self.stopping.set())
        _allow_more_open_files()
        try:
            for child in self.children.values():
                child.start()
            yield self
        finally:
            # Outright, since nothing is lost by it: jobs begin again, and an unacknowledged vote is resent.
            for child in self.children.values():
                child.kill_group()

    def watch(self, chore: Callable[[], None]) -> None:
        """Restarts what dies and does the chore each second, until a signal asks to stop."""
        self.repeat(chore, 1)
        while not self.stopping.wait(1):
            for child in self.children.values():
                child.revive()

    def repeat(self, chore: Callable[[], None], seconds: float) -> None:
        """On its own thread, so that a chore can neither hold up the supervisor nor end it."""
        threading.Thread(target=self._repeat, args=(chore, seconds), daemon=True).start()

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        while not self.stopping.wait(seconds):
            try:
                chore()
            except Exception:
                logging.getLogger(__name__).exception("A chore failed.")
