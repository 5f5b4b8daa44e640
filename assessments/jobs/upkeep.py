"""Runs beside the workers: shows that they are alive, and finds the jobs whose worker or message vanished."""

from __future__ import annotations

import logging
import math
import os
import shutil
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Self

from django.conf import settings
from django.db import Error, connection
from django.db.models.functions import Now

from assessments._chains import alarms
from assessments.jobs.running import _RESEND_AFTER, MOST_CRASHES, recover
from assessments.material import storage, uploads
from assessments.models import Experiment, Job, PendingImport, Worker
from assessments.operations import throttle
from assessments.queue.scheduling import schedule, send
from assessments.results._enough import follow_aims

__all__ = ["MOST_CRASHES", "Upkeep", "recover"]
_DEAF_SECONDS = 25.0
logger = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, queues: tuple[str, ...]) -> None:
        self.name = f"{socket.gethostname()[:100]}-{os.getpid()}"
        self._workers = {f"{queue}@{self.name}": queue for queue in queues}
        self._ticks, self._answered_at, self._answering_since = 0, -math.inf, 0.0
        self._passed_over: dict[str, tuple[tuple[int, int] | None, float, float]] = {}
        self._restart: Callable[[str], None] = lambda _: None
        self._tidying: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """A clean stop is no crash, so its jobs go straight back."""
        with suppress(Error):
            Job.objects.filter(worker__in=self._workers, state=Job.State.RUNNING).update(state=Job.State.QUEUED)
            Worker.objects.filter(name__in=self._workers).delete()

    def tick(self) -> None:
        """To be called each second. No failure leaves it."""
        if self._ticks % 3600 == 0 and not (self._tidying and self._tidying.is_alive()):
            self._tidying = threading.Thread(target=_tidy_apart, daemon=True)
            self._tidying.start()
        try:
            if self._ticks > alarms.SILENCE.total_seconds():  # after a start, probes first need time to be heard
                alarms.watch()
            if self._ticks % 15 == 14:
                follow_aims()
            if self._workers and self._ticks % 3 == 0:
                self._look_after_workers()
                # While the database was away, no job could show that it lived.
                if time.monotonic() - self._answered_at > 6:
                    self._answering_since = time.monotonic()
                self._answered_at = time.monotonic()
                if self._answered_at - self._answering_since > 2.5:
                    recover()
        except Exception as error:
            logger.warning("Upkeep was skipped: %s", error)
            self._answered_at = -math.inf
            with suppress(Error):
                connection.close()
        self._ticks += 1

    def _look_after_workers(self) -> None:
        for name, queue in self._workers.items():
            Worker.objects.update_or_create(name=name, defaults={"queue": queue, "seen_at": Now()})
            if not Job.objects.filter(worker=name, state=Job.State.RUNNING).exists():
                # An idle worker beside queued jobs means that their messages are lost, or held by a busy one.
                waiting = Job.objects.filter(queue=queue, state=Job.State.QUEUED, touched_at__lt=Now() - _RESEND_AFTER)
                jobs = list(waiting.order_by("pk")[:100])
                Job.objects.filter(pk__in=[job.pk for job in jobs], state=Job.State.QUEUED).update(touched_at=Now())
                send(jobs)
                self._restart_if_deaf(queue)
            else:
                self._passed_over.pop(queue, None)

    def _restart_if_deaf(self, queue: str) -> None:
        """After losing its broker, a Celery worker can live on and take no more messages."""
        first = (
            Job.objects.filter(queue=queue, state=Job.State.QUEUED, touched_at__lte=Now())
            .order_by("pk")
            .values_list("pk", "claims")
            .first()
        )
        job, since, patience = self._passed_over.get(queue, (None, 0.0, _DEAF_SECONDS))
        if not first or first != job:
            self._passed_over[queue] = first, time.monotonic(), _DEAF_SECONDS
        elif time.monotonic() - since > patience:
            # Longer each time, since on a busy machine it may only be slow to start.
            self._passed_over[queue] = first, time.monotonic(), min(600, 2 * patience)
            self._restart(f"{queue} worker")


def _tidy_apart() -> None:
    """On a thread of its own, since the storage may keep it waiting."""
    try:
        _tidy()
    except Exception as error:
        logger.warning("Tidying was skipped: %s", error)
    finally:
        connection.close()


def _tidy() -> None:
    for experiment in Experiment.objects.all():  # after an upgrade, a metric may have a new version
        schedule(experiment)
    alarms.tidy()
    uploads.forget_stale()
    throttle.forget_old()
    PendingImport.objects.filter(created_at__lt=Now() - timedelta(days=1)).delete()
    storage.release_unused()
    Worker.objects.filter(seen_at__lt=Now() - timedelta(days=1)).delete()
    for folder in settings.SCRATCH_DIR.glob("*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > (settings.JOB_HOURS + 1) * 3600:
                shutil.rmtree(folder)
