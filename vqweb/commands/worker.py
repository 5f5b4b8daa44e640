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


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--queue", choices=QUEUES, help="take only this kind of job (default: both)")


def commands(queues: tuple[str, ...], upkeep: Upkeep) -> dict[str, list[str]]:
    celery = [sys.executable, "-m", "celery", "--app", "vqweb.celery", "--quiet", "worker", "--loglevel", "ERROR"]
    alone = ["--concurrency", "1", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    return {
        f"{queue} worker": [*celery, *alone, "--queues", queue, "--hostname", f"{queue}@{upkeep.name}"]
        for queue in queues
    }


def mind(supervisor: Supervisor, upkeep: Upkeep) -> None:
    """Workers have a fair share of the machine, except when they give way to observers."""
    from assessments.queue.yielding import Audience

    audience = Audience()
    workers = {minder: supervisor.children[f"{minder.queue} worker"] for minder in upkeep.minders}
    for minder, child in workers.items():
        minder.process = child

    def give_way() -> None:
        for minder, child in workers.items():
            child.give_way(audience.outranks(minder.queue))

    if workers:
        # Apart, so that a slow database cannot delay giving way to an observer on this machine.
        supervisor.repeat(audience.look, 0.5)
        supervisor.repeat(give_way, 0.1)


def run(arguments: argparse.Namespace) -> None:
    common.start_django(migrate=False)
    from assessments.jobs.upkeep import Upkeep

    queues = (arguments.queue,) if arguments.queue else QUEUES
    with Upkeep(queues) as upkeep, Supervisor(commands(queues, upkeep)).running() as supervisor:
        print(f"Working on {' and '.join(queues)} jobs. Ctrl-C stops.", flush=True)
        mind(supervisor, upkeep)
        supervisor.watch(upkeep.tick)
