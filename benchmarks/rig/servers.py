"""Redis and PostgreSQL of our own, on free loopback ports, with their data in a temporary folder."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import redis

from benchmarks.rig.site import free_port, is_listening, wait_for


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


@contextmanager
def postgresql() -> Iterator[str]:
    """Yields its address. Its settings are the defaults, durability included."""
    if not (programs := find_postgresql()):
        raise SystemExit("This needs PostgreSQL's server programs.")
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL, "check": True}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        subprocess.run(
            [programs / "initdb", "-D", folder, "-U", "vqweb", "-A", "trust", "-E", "UTF8", "--no-sync"], **options
        )
        control: list[str | Path] = [programs / "pg_ctl", "-D", folder, "-w"]
        subprocess.run([*control, "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start"], **options)
        try:
            yield f"postgresql://vqweb@127.0.0.1:{port}/postgres"
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], **options)
