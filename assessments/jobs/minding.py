"""Minds one queue's worker on this machine: says what state it is in, and starts it again if it is of no use."""

from __future__ import annotations

import logging
import time
from datetime import timedelta
from typing import Protocol

from django.db.models import QuerySet
from django.db.models.functions import Now

from assessments.jobs.running import RESEND_AFTER
from assessments.models import Job, Worker
from assessments.queue import yielding
from assessments.queue.scheduling import send

DEAF_SECONDS, LONGEST_SECONDS = 25.0, 600.0
_SLOWER_WHILE_YIELDING = 5
logger = logging.getLogger(__name__)
_Claim = tuple[int, int]
"""A job's id, and how often it has been claimed."""


class Process(Protocol):
    """A worker's, as its supervisor knows it."""

    is_yielding: bool
    is_left_low: bool

    def is_ready(self) -> bool: ...

    def restart(self) -> None: ...


class Minder:
    def __init__(self, name: str, queue: str) -> None:
        self.name, self.queue = name, queue
        self.process: Process | None = None
        self._reaches_broker = True
        self._passed_over: _Claim | None = None
        self._was_ready, self._since, self._patience = False, 0.0, DEAF_SECONDS
        self._finishing: set[_Claim] = set()

    def look(self) -> None:
        """To be called every few seconds."""
        running = set(self._running().values_list("pk", "claims"))
        if running:
            self._passed_over, self._reaches_broker = None, True
        else:
            self._send_again()
        Worker.objects.update_or_create(
            name=self.name, defaults={"queue": self.queue, "state": self._state(), "seen_at": Now()}
        )
        if self.process:
            self._restart_if_left_low(self.process, running)
            if not running:
                self._restart_if_stuck(self.process)

    def _running(self) -> QuerySet[Job]:
        return Job.objects.filter(worker=self.name, state=Job.State.RUNNING)

    def _queued(self, for_at_least: timedelta) -> QuerySet[Job]:
        return Job.objects.filter(queue=self.queue, state=Job.State.QUEUED, touched_at__lte=Now() - for_at_least)

    def _state(self) -> Worker.State:
        if not self._reaches_broker:
            return Worker.State.NO_BROKER
        if yielding.is_held():
            return Worker.State.PAUSED
        if self.process and not self.process.is_ready():
            return Worker.State.STARTING
        return Worker.State.YIELDING if self.process and self.process.is_yielding else Worker.State.READY

    def _send_again(self) -> None:
        """An idle worker beside queued jobs means that their messages are lost, or held by a busy one."""
        if jobs := list(self._queued(RESEND_AFTER).order_by("pk")[:100]):
            Job.objects.filter(pk__in=[job.pk for job in jobs], state=Job.State.QUEUED).update(touched_at=Now())
            self._reaches_broker = send(jobs)
        elif not self._queued(timedelta()).exists():
            self._reaches_broker = True  # nothing is known against it any more

    def _restart_if_stuck(self, process: Process) -> None:
        """After losing its broker, a Celery worker can live on and take no more messages.

        It is deaf only if it has finished starting and its messages are being sent.
        """
        first = _first(self._queued(timedelta())) if self._reaches_broker else None
        is_ready, now = process.is_ready(), time.monotonic()
        if not first or first != self._passed_over:
            self._since, self._patience = now, DEAF_SECONDS
        elif is_ready != self._was_ready:
            self._since = now
        self._passed_over, self._was_ready = first, is_ready
        patience = self._patience if is_ready else LONGEST_SECONDS
        if process.is_yielding:
            patience *= _SLOWER_WHILE_YIELDING
        if now - self._since > patience:
            fault = "has taken no job" if is_ready else "has not finished starting"
            logger.warning("The %s worker %s in %.0f s. Starting it again.", self.queue, fault, now - self._since)
            self._since, self._patience = now, min(LONGEST_SECONDS, 2 * self._patience)
            process.restart()

    def _restart_if_left_low(self, process: Process, running: set[_Claim]) -> None:
        """Where its priority may not be raised again, only a new process has it. Jobs in hand are finished first."""
        if not process.is_left_low:
            self._finishing = set()
        elif running and (not self._finishing or running & self._finishing):
            self._finishing = running
        else:
            process.restart()
            self._running().update(state=Job.State.QUEUED, progress=0)  # just begun, and no crash


def _first(jobs: QuerySet[Job]) -> _Claim | None:
    return jobs.order_by("pk").values_list("pk", "claims").first()
