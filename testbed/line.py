"""A server and a station, each in a network namespace of its own, and one line of a set rate between them."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

SERVER_ADDRESS, STATION_ADDRESS = "10.0.0.1", "10.0.0.2"
_DEVICE = "line"


def is_possible() -> bool:
    """It takes Linux, iproute2 and root."""
    return all(map(shutil.which, ("ip", "tc"))) and os.geteuid() == 0


def _run(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def inside(namespace: str) -> list[str]:
    """What to put before a command."""
    return ["ip", "netns", "exec", namespace]


def received_bytes() -> int:
    """By the kernel's count, at this process's end of the line."""
    (device,) = json.loads(_run("ip", "-json", "-statistics", "link", "show", _DEVICE))
    return device["stats64"]["rx"]["bytes"]


@dataclass(frozen=True)
class Line:
    """The names of its namespaces."""

    server: str
    station: str

    def hold_to(self, mbps: int) -> None:
        limit = ("tbf", "rate", f"{mbps}mbit", "burst", "512kb", "latency", "50ms")
        for namespace in (self.server, self.station):
            _run("tc", "-n", namespace, "qdisc", "replace", "dev", _DEVICE, "root", *limit)


@contextmanager
def laid() -> Iterator[Line]:
    """Neither end can reach anything else, and this machine's own network is left as it is."""
    line = Line(f"vqweb-server-{os.getpid()}", f"vqweb-station-{os.getpid()}")
    with ExitStack() as stack:
        for namespace in (line.server, line.station):
            _run("ip", "netns", "add", namespace)
            stack.callback(_run, "ip", "netns", "delete", namespace)
        _run("ip", "-n", line.server, "link", "add", _DEVICE, "type", "veth", "peer", _DEVICE, "netns", line.station)
        for namespace, address in ((line.server, SERVER_ADDRESS), (line.station, STATION_ADDRESS)):
            _run("ip", "-n", namespace, "address", "add", f"{address}/30", "dev", _DEVICE)
            for device in ("lo", _DEVICE):
                _run("ip", "-n", namespace, "link", "set", device, "up")
        yield line
