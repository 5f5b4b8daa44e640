"""Runs one job: claim it, keep it alive, and store its result at most once."""

from __future__ import annotations

import errno
import logging
import os
import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from celery.exceptions import SoftTimeLimitExceeded
from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from assessments.jobs.context import Context, Superseded
from assessments.jobs.scheduling import schedule
from assessments.jobs.steps import STEPS
from assessments.models import Experiment, Job
from metrics.media.files import MediaError
from metrics.media.pairing import DifferentFraming
from metrics.media.raw import RawFormatNeeded

logger = logging.getLogger(__name__)
_REMEDIES: dict[type, str] = {RawFormatNeeded: "raw_format", DifferentFraming: "framing"}


def run(job_id: int, worker: str = "") -> None:
    """Does nothing if the job is gone or taken, so a message may arrive any number of times."""
    with transaction.atomic():
        claimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(
            state=Job.State.RUNNING, claims=F("claims") + 1, worker=worker, touched_at=Now(), progress=0
        )
        job = Job.objects.select_related("experiment", "source", "clip__source").get(pk=job_id) if claimed else None
    if not job:
        return
    mine = Job.objects.filter(pk=job.pk, claims=job.claims, state=Job.State.RUNNING)
    context = Context(job, mine)
    try:
        with _heartbeat(context, is_worker=bool(worker)):
            context.progress(0)
            STEPS[job.kind](context)
    except Superseded:
        return
    except DatabaseError:
        logger.exception("Job %s lost the database, and will be queued again.", job.key)
        return
    except Exception as error:
        mine.update(state=Job.State.FAILED, error=_explain(job, error), remedy=_REMEDIES.get(type(error), ""))
        return
    follow_up(job)


@transaction.atomic
def follow_up(job: Job) -> None:
    """Replaces a job whose result is stored with the jobs that the result makes possible."""
    experiment = Experiment.objects.select_for_update(no_key=True).filter(pk=job.experiment_id).first()
    if experiment and Job.objects.filter(pk=job.pk, state=Job.State.STORED).delete()[0]:
        schedule(experiment, source=job.source, clip=job.clip)


def _explain(job: Job, error: Exception) -> str:
    name = job.subject
    if isinstance(error, MediaError):
        return str(error)
    if isinstance(error, SoftTimeLimitExceeded):
        return f"{name}: the job ran past the limit of {settings.JOB_HOURS} hours (VQWEB_JOB_HOURS)."
    if isinstance(error, MemoryError):
        return f"{name}: the job ran out of memory."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{name}: the server's disk is full. Free some space, then retry."
    logger.error("Job %s failed.", job.key, exc_info=error)
    return f"{name}: an unexpected error stopped the job ({type(error).__name__}). The worker's log has the details."


def _stop_if_too_large(context: Context) -> None:
    """Ends the process, which is the one way to stop a codec. Celery starts another."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if peak > settings.JOB_MEMORY_MB:
        cause = f"the job passed the limit of {settings.JOB_MEMORY_MB:,} MB of memory (VQWEB_JOB_MEMORY_MB)."
        context.mine.update(state=Job.State.FAILED, error=f"{context.job.subject}: {cause}")
        os._exit(1)


@contextmanager
def _heartbeat(context: Context, is_worker: bool) -> Iterator[None]:
    """From a thread, so that a step that is long silent inside a codec is not taken for dead."""
    done = threading.Event()

    def beat() -> None:
        while not done.wait(1):
            try:
                if is_worker:
                    _stop_if_too_large(context)
                if not context.mine.update(touched_at=Now(), progress=context.done):
                    context.superseded = True
            except DatabaseError:
                connection.close()
        with suppress(DatabaseError):
            connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def work_through(experiment: Experiment) -> None:
    """Runs an experiment's jobs in this process, beside any workers, until only failed ones are left."""
    _work_on(experiment.jobs.all())


def _work_on(chosen: QuerySet[Job]) -> None:
    from assessments.jobs.upkeep import recover

    while (jobs := chosen.exclude(state=Job.State.FAILED)).exists():
        if job := jobs.filter(state=Job.State.QUEUED).order_by("pk").first():
            run(job.pk)
        else:
            time.sleep(0.5)
            recover()
