"""One process that runs a plug-in's code, as vqweb's own process sees it."""

from __future__ import annotations

import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
import weakref
from contextlib import suppress
from typing import Any

from metrics.meter import Unmeasurable
from metrics.plugins.facts import PluginError
from metrics.plugins.limits import TO_ANSWER, TO_IMPORT, Limit
from metrics.plugins.origin import Origin, Stamps

INSIDE = "VQWEB_INSIDE_PLUGIN"
_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from metrics.plugins.inside import serve; serve(int(sys.argv[1]))"
# The guard leads the plug-in's process group, and ends it when vqweb's end of the pipe closes, however vqweb died.
# A thread could not, beside code that hangs with the GIL held.
_GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
_LOOK_SECONDS, _STDERR = 0.25, 2


class Hung(PluginError):
    """It passed a time limit."""


class Process:
    """For one thread at a time. It ends when it is closed or forgotten, or at any fault.

    `metrics` is what the code declared, and `stamps` are of the files that it was imported from. It is made with
    subprocess, since a Celery worker may not have children by multiprocessing.
    """

    def __init__(self, origin: Origin) -> None:
        if os.name != "posix":
            raise PluginError("plug-ins need Linux or macOS")
        self.origin = origin
        self._niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._started: list[subprocess.Popen[bytes]] = []
        self._line, theirs = socket.socketpair()
        self._line.settimeout(_LOOK_SECONDS)
        self.close = weakref.finalize(self, _end, os.getpid(), self._started, self._line)
        try:
            with theirs:
                self._start(theirs.fileno())
        except OSError as error:
            self.close()
            raise PluginError(f"its process could not be started ({error.strerror})") from None
        loaded = self.ask("load", origin, limit=TO_IMPORT)
        self.metrics: list[dict[str, Any]] = loaded["metrics"]
        self.stamps: Stamps = loaded["stamps"]

    def _start(self, descriptor: int) -> None:
        self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0)
        self._started.append(self._guard)
        self._child = subprocess.Popen(
            [sys.executable, "-u", "-c", _PROGRAM, str(descriptor), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=_STDERR,  # what it prints must not get into a command's JSON or CSV
            pass_fds=[descriptor],
            process_group=self._guard.pid,
            env=os.environ | {INSIDE: "1"},
        )
        self._started.append(self._child)

    @property
    def is_alive(self) -> bool:
        return self.close.alive and self._child.poll() is None

    def ask(self, request: str, *arguments: Any, limit: Limit = TO_ANSWER) -> Any:
        """Calls that method in inside.py. Raises PluginError, or the plug-in's own Unmeasurable."""
        try:
            # Protocol 5 would hand on a decoder's arrays as read-only.
            answer = self._exchange(pickle.dumps((request, arguments), protocol=4), limit)
            if "fault" in answer:
                raise PluginError(answer["fault"])
        except BaseException:
            self.close()
            raise
        if "unmeasurable" in answer:
            raise Unmeasurable(answer["unmeasurable"])
        return answer["value"]

    def _exchange(self, request: bytes, limit: Limit) -> dict[str, Any]:
        unsent, received, left = memoryview(request), bytearray(), float(limit.seconds)
        while not received.endswith(b"\n"):
            if left <= 0:
                raise Hung(f"it took more than {limit.seconds} s ({limit.variable})")
            self._follow_priority()
            began = time.monotonic()
            try:
                if unsent:
                    unsent = unsent[self._line.send(unsent) :]
                elif part := self._line.recv(2**16):
                    received += part
                else:
                    raise self._death()
            except TimeoutError:
                if self._child.poll() is not None:  # a child of its own may hold the socket open
                    raise self._death() from None
            except ConnectionError:
                raise self._death() from None
            left -= min(time.monotonic() - began, 2 * _LOOK_SECONDS)  # time in which vqweb was stopped is not counted
        try:
            return dict(json.loads(received))
        except (ValueError, TypeError):
            raise PluginError("its process gave an answer that cannot be read") from None

    def _follow_priority(self) -> None:
        """A worker gives way to observers by its process group, which this process is not in."""
        if (niceness := os.getpriority(os.PRIO_PROCESS, 0)) != self._niceness:
            self._niceness = niceness
            with suppress(OSError):
                os.setpriority(os.PRIO_PGRP, self._guard.pid, niceness)

    def _death(self) -> PluginError:
        try:
            status = self._child.wait(5)
        except subprocess.TimeoutExpired:
            return PluginError("its process stopped answering")
        if status >= 0:
            return PluginError(f"its process exited with status {status}")
        hint = ", perhaps for want of memory" if -status == signal.SIGKILL else ""
        return PluginError(f"its process was ended by signal {-status} ({signal.strsignal(-status)}){hint}")


def _end(owner: int, started: list[subprocess.Popen[bytes]], line: socket.socket) -> None:
    """A fork of the owner only lets go. The guard is not waited for before now, so its number is still the group's."""
    line.close()
    if started and started[0].stdin:
        started[0].stdin.close()
    if started and os.getpid() == owner:
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group of the dead
            os.killpg(started[0].pid, signal.SIGKILL)
        for each in started:
            each.kill()
            each.wait()
