"""Bring the database up to date, then run the web server and the workers until Ctrl-C."""

from __future__ import annotations

import argparse
import ipaddress
import os
import socket
import sys
import time
from contextlib import ExitStack

from vqweb import environment
from vqweb.cli import CommandFailed
from vqweb.commands import common, site_options, worker
from vqweb.supervisor import Supervisor

_START_SECONDS = 120


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in (default: loopback only)")
    parser.add_argument("--port", type=common.positive(int), default=8000, help="default: 8000")
    parser.add_argument("--demo", action="store_true", help="also make the demo experiment, unless it exists")
    parser.add_argument("--demo-chain", action="store_true", help="also run a live chain of three points, on loopback")
    parser.add_argument("--no-worker", action="store_true", help="leave the jobs to `vqweb worker`")


def run(arguments: argparse.Namespace) -> None:
    host, port = arguments.host, arguments.port
    address = ipaddress.ip_address(_claimable_address(host, port))
    if str(address) not in ("127.0.0.1", "::1") and not environment.text("VQWEB_PUBLIC_URL"):
        # A lab's machines may know this one by any name.
        os.environ.setdefault("VQWEB_ALLOWED_HOSTS", "*")
    common.start_django()
    from assessments.jobs.upkeep import Upkeep
    from assessments.models import Experiment
    from assessments.operations import demo

    if arguments.demo and not Experiment.objects.filter(is_demo=True).exists():
        demo.create(owner=None)
    queues = () if arguments.no_worker else worker.QUEUES
    with Upkeep(queues) as upkeep:
        commands = {"web server": _gunicorn(_bracketed(str(address)), port)} | worker.commands(queues, upkeep)
        own = ("127.0.0.1" if address.version == 4 else "::1") if address.is_unspecified else str(address)
        commands |= _demo_chain(f"http://{_bracketed(own)}:{port}") if arguments.demo_chain else {}
        with Supervisor(commands).running() as supervisor:
            worker.mind(supervisor, upkeep)
            _wait_until_listening(own, port, supervisor)
            _announce(f"http://{socket.gethostname() if address.is_unspecified else _bracketed(host)}:{port}")
            supervisor.watch(upkeep.tick)


def _demo_chain(site: str) -> dict[str, list[str]]:
    from assessments.chains import centre
    from assessments.models.chains import Chain

    Chain.objects.filter(owner=None).delete()
    chain, ports = centre.create("Demo chain", ["Studio", "Encoder", "Receiver"], None), []
    with ExitStack() as stack:
        for _ in range(3):
            (spare := stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))).bind(("127.0.0.1", 0))
            ports.append(str(spare.getsockname()[1]))
    print(f"The demo chain is at {chain.get_absolute_url()}, for administrators. It loses packets every 30 s.")
    return {"demo chain": [sys.executable, "-m", "metrics.live.demo", *ports]} | {
        f"probe at the {point}": [
            sys.executable,
            "-m",
            "vqweb",
            "probe",
            f"udp://127.0.0.1:{port}",
            "--site",
            site,
            "--token",
            str(point.token),
        ]
        for point, port in zip(chain.points.all(), ports, strict=True)
    }


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _claimable_address(host: str, port: int) -> str:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as trial:
            return trial.getsockname()[0]
    except (OSError, OverflowError) as error:
        cause = os.strerror(number) if (number := getattr(error, "errno", 0) or 0) > 0 else error
        raise CommandFailed(
            f"cannot listen on {host}, port {port} ({cause}). Choose another --port or --host."
        ) from None


def _gunicorn(host: str, port: int) -> list[str]:
    environment.whole_number("VQWEB_CLIENT_SILENCE_SECONDS", 20)  # so that a bad value stops the start, with its name
    return [
        *(sys.executable, "-m", "gunicorn", "vqweb.wsgi:served", "--bind", f"{host}:{port}", "--preload"),
        *("--workers", str(environment.whole_number("VQWEB_WEB_PROCESSES", 2)), "--threads", "64"),
        *("--log-level", "error", "--no-control-socket", "--config", "python:vqweb.gunicorn_settings"),
    ]


def _wait_until_listening(host: str, port: int, supervisor: Supervisor) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        try:
            socket.create_connection((host, port), timeout=1).close()
        except OSError:
            if supervisor.stopping.wait(0.1):
                raise KeyboardInterrupt from None
        else:
            return
    raise CommandFailed("the web server did not start. Its own message is above.")


def _announce(address: str) -> None:
    from django.conf import settings

    from assessments.operations import accounts

    address = site_options.site_address(settings.PUBLIC_URL or address)
    text = f"vqweb is running at {address}/ with its data in {settings.DATA_DIR}. Ctrl-C stops it.\n"
    if path := accounts.first_account_path():
        text += f"Create the first account with this link, which works once:\n\n    {address}{path}\n\n"
    print(text, end="", flush=True)  # in one piece, for scripts that wait for the first line and then read the link
