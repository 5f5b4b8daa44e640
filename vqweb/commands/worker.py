"""Run workers for a site's jobs. Each machine that runs this takes its share."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from vqweb.commands import common
from vqweb.supervisor import Supervisor

if TYPE_CHECKING:
    from assessments.jobs.upkeep import Upkeep

# Separate processes for the two queues, so that playback copies never wait behind a long measurement.
QUEUES = ("prepare", "measure")
# Linux shares time between sessions first, and each child has its own, so there the session too is made nice.
_MEEKLY = ("/bin/sh", "-c", '{ echo 19 >/proc/self/autogroup; } 2>/dev/null; exec nice -n 19 "$@"', "vqweb")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--queue", choices=QUEUES, help="take only this kind of job (default: both)")


def commands(queues: tuple[str, ...], upkeep: Upkeep) -> dict[str, list[str]]:
    celery = [sys.executable, "-m", "celery", "--app", "vqweb.celery", "--quiet", "worker", "--loglevel", "ERROR"]
    alone = ["--concurrency", "1", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    # Low priority, since observers may be watching, and are certainly voting, on this machine.
    return {
        f"{queue} worker": [*_MEEKLY, *celery, *alone, "--queues", queue, "--hostname", f"{queue}@{upkeep.name}"]
        for queue in queues
    }


def run(arguments: argparse.Namespace) -> None:
    common.start_django(migrate=False)
    from assessments.jobs.upkeep import Upkeep

    queues = (arguments.queue,) if arguments.queue else QUEUES
    with Upkeep(queues) as upkeep, Supervisor(commands(queues, upkeep)).running() as supervisor:
        print(f"Working on {' and '.join(queues)} jobs. Ctrl-C stops.", flush=True)
        upkeep._restart = supervisor._restart
        supervisor.watch(upkeep.tick)
