"""What the commands that make an experiment share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from vqweb.cli import CommandFailed
from vqweb.commands.common import printable

if TYPE_CHECKING:
    from django.contrib.auth.models import User

    from assessments.models import Experiment


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--owner", metavar="USER", help="default: the first account, even if it is made later")
    parser.add_argument("--wait", action="store_true", help="do the jobs here and now, rather than leave them queued")


def owner(arguments: argparse.Namespace) -> User | None:
    from django.contrib.auth.models import User

    if not arguments.owner:
        return None
    if user := User.objects.filter(username=arguments.owner).first():
        return user
    raise CommandFailed(f"there is no account “{arguments.owner}”.")


def finish(experiment: Experiment, arguments: argparse.Namespace, problems: list[str] | None = None) -> None:
    from assessments.jobs import running
    from assessments.models import Job, Worker

    print(printable(f"Made “{experiment.name}”, at {experiment.get_absolute_url()} on the site."), flush=True)
    problems = list(problems or [])
    if arguments.wait:
        running.work_through(experiment)
        problems += [job.error for job in experiment.jobs.filter(state=Job.State.FAILED)]
    elif not Worker.objects.alive().exists():
        print("Its files will be prepared and measured once `vqweb serve` is running.")
    if problems:
        raise CommandFailed("\n".join(map(printable, problems)))
