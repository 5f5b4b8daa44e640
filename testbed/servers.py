"""Redis and PostgreSQL of our own, on free loopback ports, with their data in a temporary folder."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import redis

from testbed.site import descendants, free_port, is_listening, wait_for


def find_postgresql() -> Path | None:
    """The folder of its server programs, which Debian keeps off PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).parent if found else None


def has_servers() -> bool:
    return bool(shutil.which("redis-server") and find_postgresql())


class Redis:
    """It keeps nothing on disk, so a kill empties it."""

    def __init__(self) -> None:
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self) -> Self:
        if not shutil.which("redis-server"):
            raise SystemExit("This needs redis-server on PATH.")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        wait_for(lambda: is_listening(self.port), "Redis to start")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def empty(self) -> None:
        with redis.Redis.from_url(self.url) as client:
            client.flushall()


class Postgres:
    """Its settings are the defaults, durability included, except for those given as "name=value"."""

    def __init__(self, programs: Path, folder: str, *settings: str) -> None:
        self._settings = [f"-c {each}" for each in settings]
        self._programs, self._folder, self._port = programs, folder, free_port()
        self.url = f"postgresql://vqweb@127.0.0.1:{self._port}/postgres"
        self._options: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL, "check": True}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(folder, "postgres")
            self._options["user"] = "postgres"
        self._run("initdb", "-U", "vqweb", "-A", "trust", "-E", "UTF8", "--no-sync")

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run([self._programs / program, "-D", self._folder, *arguments], **self._options)

    def start(self) -> None:
        options = " ".join([f"-h 127.0.0.1 -p {self._port} -k {self._folder}", *self._settings])
        self._run("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def crash(self) -> None:
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    @property
    def pid(self) -> int:
        return int(Path(self._folder, "postmaster.pid").read_text().split()[0])


@contextmanager
def postgres(*settings: str) -> Iterator[Postgres]:
    if not (programs := find_postgresql()):
        raise SystemExit("This needs PostgreSQL's server programs.")
    with tempfile.TemporaryDirectory() as folder:
        (server := Postgres(programs, folder, *settings)).start()
        try:
            yield server
        finally:
            server.crash()


@contextmanager
def postgresql(*settings: str) -> Iterator[str]:
    """Yields its address."""
    with postgres(*settings) as server:
        yield server.url


@contextmanager
def frozen(pid: int) -> Iterator[None]:
    """It and its children keep their connections open, and answer nothing."""

    def send(pids: list[int], how: signal.Signals) -> None:
        for each in pids:
            with suppress(ProcessLookupError):
                os.kill(each, how)

    send([pid], signal.SIGSTOP)
    send(children := list(descendants(pid)), signal.SIGSTOP)
    try:
        yield
    finally:
        send([*children, pid], signal.SIGCONT)
