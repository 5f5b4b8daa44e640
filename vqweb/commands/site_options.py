"""What the commands that make an experiment share."""

from __future__ import annotations

import argparse
from contextlib import suppress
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


def site_address(announced: str = "") -> str:
    """Where `serve` last said that it was running."""
    from django.conf import settings

    kept = settings.DATA_DIR / "address"
    if announced:
        with suppress(OSError):
            kept.write_text(announced)
    return settings.PUBLIC_URL or announced or (kept.read_text() if kept.exists() else "http://127.0.0.1:8000")


def finish(experiment: Experiment, arguments: argparse.Namespace, problems: list[str] | None = None) -> None:
    from assessments.jobs import running
    from assessments.models import Job, Worker

    print(printable(f"Made “{experiment.name}”, at {experiment.get_absolute_url()} on the site."), flush=True)
    problems = list(problems or [])
    if arguments.wait:
        running.work_through(experiment)
        problems += [job.error for job in experiment.jobs.filter(state=Job.State.FAILED)]
    elif not Worker.objects.alive().exists():
        work = "measured" if getattr(arguments, "open", False) else "prepared and measured"
        print(f"Its files will be {work} once `vqweb serve` is running.")
    if problems:
        raise CommandFailed("\n".join(map(printable, problems)))
