"""A real `vqweb serve`."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Self, TypeVar

T = TypeVar("T")
VQWEB = (sys.executable, "-m", "vqweb")
PATIENCE_SECONDS = 120
"""How long an event is waited for. Only a failure waits so long, so it can suit a slow and busy machine."""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable[[], T], what: str, seconds: float = PATIENCE_SECONDS) -> T:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds:g} s in vain for {what}.")
        time.sleep(0.05)
    return result


def environment(data_dir: Path, settings: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's, without any setting that could point at a real site."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("VQWEB_", "DJANGO_"))}
    return kept | {"VQWEB_DATA_DIR": str(data_dir)} | dict(settings or {})


class Site:
    def __init__(self, data_dir: Path, *options: str, settings: Mapping[str, str] | None = None) -> None:
        self.port = free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.environment = environment(data_dir, settings)
        self.command = [*VQWEB, "serve", "--port", str(self.port), *options]
        self.log = data_dir / f"serve-{self.port}.log"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self.command, env=self.environment, stdout=log, stderr=log)
        wait_for(lambda: "is running" in self.log.read_text() or self.process.poll() is not None, "the site to start")
        if self.process.poll() is not None:
            raise RuntimeError(self.log.read_text())

    def is_listening(self) -> bool:
        return is_listening(self.port)

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        self.process.send_signal(how)
        self.process.wait(PATIENCE_SECONDS)


def descendants(pid: int) -> dict[int, str]:
    """The command line of every process below this one."""
    listing = subprocess.run(["ps", "-axww", "-o", "pid=,ppid=,command="], capture_output=True, text=True, check=True)
    rows = [line.split(None, 2) for line in listing.stdout.splitlines()]
    found = {pid: ""}
    while new := {int(row[0]): row[-1] for row in rows if int(row[1]) in found and int(row[0]) not in found}:
        found |= new
    del found[pid]
    return found


def use_site(data_dir: Path, settings: Mapping[str, str] | None = None) -> None:
    """Sets Django up in this process, on the database and files that a `Site` with these arguments has."""
    from vqweb.commands.common import start_django

    wanted = environment(data_dir, settings)
    os.environ.clear()
    # Playwright runs an event loop, which Django would take for asynchronous code.
    os.environ.update(wanted, DJANGO_SETTINGS_MODULE="vqweb.settings", DJANGO_ALLOW_ASYNC_UNSAFE="1")
    start_django()


def apart(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """Django can be set up on only one database in a process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
