"""Runs a job, and any that share its source: claim each, keep it alive, and store its result at most once."""

from __future__ import annotations

import logging
import os
import resource
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from typing import Any

from celery.exceptions import SoftTimeLimitExceeded
from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from assessments.jobs import sharing
from assessments.jobs.context import Context, Superseded
from assessments.jobs.repacking import CopyDiffers
from assessments.jobs.steps import STEPS
from assessments.material import freeing, outages
from assessments.models import Experiment, Job
from assessments.queue.company import companions
from assessments.queue.scheduling import schedule, send
from metrics.media.files import MediaError
from metrics.media.pairing import DifferentFraming
from metrics.media.reading.raw import RawFormatNeeded

MOST_CRASHES = 3
RESEND_AFTER = timedelta(seconds=5)
logger = logging.getLogger(__name__)
_REMEDIES: dict[type, str] = {RawFormatNeeded: "raw_format", DifferentFraming: "framing", CopyDiffers: freeing.DIFFERS}


def run(job_id: int, worker: str = "", among: QuerySet[Job] | None = None) -> None:
    """Does nothing if the job is gone or taken, so a message may arrive any number of times.

    It may take along other jobs of the same source, from `among` or else from all.
    """
    if not (first := _claim(job_id, worker)):
        return
    in_hand = [first]
    with _heartbeat(in_hand, is_worker=bool(worker)), ExitStack() as files:
        try:
            for companion in companions(first.job, Job.objects.all() if among is None else among):
                if context := _claim(companion, worker):
                    first.has_company = context.has_company = True
                    in_hand.append(context)
            if first.has_company:
                sharing.give_head_starts(in_hand, files)
            while in_hand:
                _finish(in_hand[0])
                del in_hand[0]
        except Superseded:
            return
        except Exception as error:
            _hand_back(in_hand)
            if not first.has_company:
                raise
            logger.warning("The clips that shared a pass with %s will go singly: %r", first.job.subject, error)


def _claim(job_id: int, worker: str) -> Context | None:
    """One job to a transaction, so that two workers that want each other's cannot deadlock."""
    with transaction.atomic():
        claimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(
            state=Job.State.RUNNING, claims=F("claims") + 1, worker=worker, touched_at=Now(), progress=0, error=""
        )
        if not claimed:
            return None
        job = Job.objects.select_related("experiment", "source", "clip__source").get(pk=job_id)
    return Context(job, Job.objects.filter(pk=job.pk, claims=job.claims, state=Job.State.RUNNING))


def _hand_back(contexts: Sequence[Context]) -> None:
    for context in contexts:
        _insist(context.mine, state=Job.State.QUEUED, progress=0, touched_at=Now())
    send(context.job for context in contexts)


def _finish(context: Context) -> None:
    """Does the job's step, and records its own failure. Time or memory that ran out in company is not its own."""
    job, mine, began = context.job, context.mine, time.monotonic()
    try:
        context.progress(context.done)
        STEPS[job.kind](context)
    except Superseded:
        return
    except Exception as error:
        if context.has_company and isinstance(error, SoftTimeLimitExceeded | MemoryError):
            raise
        is_lost = isinstance(error, OperationalError | InterfaceError)
        if reason := "the database did not answer" if is_lost else outages.reason_to_wait(error):
            # The longer it ran for nothing, the longer it rests: it may be this job that fills the disk.
            rest = timedelta(seconds=min(600, 3 * (time.monotonic() - began)))
            _insist(mine, state=Job.State.QUEUED, error=f"It waits, since {reason}.", touched_at=Now() + rest)
        else:
            _insist(mine, state=Job.State.FAILED, error=_explain(job, error), remedy=_REMEDIES.get(type(error), ""))
        return
    with suppress(Error):  # upkeep follows up what stays stored
        follow_up(job)


def _insist(mine: QuerySet[Job], **fields: Any) -> None:
    """A job that stayed "running" would be taken for one that killed its worker."""
    for _ in range(600):
        try:
            mine.update(**fields)
        except (OperationalError, InterfaceError):
            connection.close()
            time.sleep(1)
        else:
            return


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
    if isinstance(error, outages.StorageRefusal):
        return f"{name}: {error}."
    logger.error("Job %s failed.", job.key, exc_info=error)
    return f"{name}: an unexpected error stopped the job ({type(error).__name__}). The worker's log has the details."


def _stop_if_too_large(contexts: Sequence[Context]) -> None:
    """Ends the process, which is the one way to stop a codec. Celery starts another."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if peak > settings.JOB_MEMORY_MB:
        cause = f"the job passed the limit of {settings.JOB_MEMORY_MB:,} MB of memory (VQWEB_JOB_MEMORY_MB)."
        for context in contexts:
            if context.has_company:
                context.mine.update(state=Job.State.QUEUED, progress=0)
            else:
                context.mine.update(state=Job.State.FAILED, error=f"{context.job.subject}: {cause}")
        os._exit(1)


@contextmanager
def _heartbeat(in_hand: list[Context], is_worker: bool) -> Iterator[None]:
    """From a thread, so that a step that is long silent inside a codec is not taken for dead."""
    done = threading.Event()

    def beat() -> None:
        while not done.wait(1):
            try:
                contexts = in_hand.copy()
                if is_worker:
                    _stop_if_too_large(contexts)
                for context in contexts:
                    if not context.mine.update(touched_at=Now(), progress=context.done):
                        context.superseded = True
            except Error:
                connection.close()
        with suppress(Error):
            connection.close()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def recover() -> None:
    """Queues again the jobs that fell silent, and fails one that keeps taking its worker down."""
    silent = Job.objects.filter(touched_at__lt=Now() - timedelta(seconds=settings.JOB_SILENCE_SECONDS))
    for job in silent.filter(state=Job.State.RUNNING).select_related("clip", "source", "experiment"):
        row = silent.filter(pk=job.pk, claims=job.claims, state=Job.State.RUNNING)
        if job.crashes + 1 < MOST_CRASHES:
            row.update(state=Job.State.QUEUED, crashes=job.crashes + 1, progress=0)
        else:
            cause = "The file may crash the decoder, or need more memory than the worker has."
            row.update(
                state=Job.State.FAILED, error=f"{job.subject}: the worker died {MOST_CRASHES} times on it. {cause}"
            )
    for job in Job.objects.filter(state=Job.State.STORED, touched_at__lt=Now() - RESEND_AFTER):
        follow_up(job)


def work_through(experiment: Experiment) -> None:
    """Runs an experiment's jobs in this process, beside any workers, until only failed ones are left."""
    work_on(experiment.jobs.all())


def work_on(chosen: QuerySet[Job]) -> None:
    while (jobs := chosen.exclude(state=Job.State.FAILED)).exists():
        if job := jobs.filter(state=Job.State.QUEUED).order_by("error", "pk").first():
            if job.error:
                logger.warning("%s: %s", job.subject, job.error)
                time.sleep(2)
            run(job.pk, among=chosen)
        else:
            time.sleep(0.5)
            recover()
