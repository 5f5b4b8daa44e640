"""Runs beside the workers: shows that they are alive, and finds the jobs whose worker or message vanished."""

from __future__ import annotations

import logging
import math
import os
import shutil
import socket
import threading
import time
from contextlib import suppress
from datetime import timedelta
from typing import Self

from django.conf import settings
from django.db import Error, connection
from django.db.models.functions import Now

from assessments.chains import alarms
from assessments.jobs.minding import Minder
from assessments.jobs.running import MOST_CRASHES, recover
from assessments.material import storage, uploads
from assessments.models import Experiment, Job, PendingImport, Worker
from assessments.operations import throttle
from assessments.queue.scheduling import schedule
from assessments.results.aim import follow_aims

__all__ = ["MOST_CRASHES", "Upkeep", "recover"]
logger = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, queues: tuple[str, ...]) -> None:
        self.name = f"{socket.gethostname()[:100]}-{os.getpid()}"
        self.minders = [Minder(f"{queue}@{self.name}", queue) for queue in queues]
        self._ticks, self._answered_at, self._answering_since = 0, -math.inf, 0.0
        self._tidying: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """A clean stop is no crash, so its jobs go straight back."""
        names = [minder.name for minder in self.minders]
        with suppress(Error):
            Job.objects.filter(worker__in=names, state=Job.State.RUNNING).update(state=Job.State.QUEUED)
            Worker.objects.filter(name__in=names).delete()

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
            if self.minders and self._ticks % 3 == 0:
                for minder in self.minders:
                    minder.look()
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
