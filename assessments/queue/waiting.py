"""Why a job waits, in words for the pages."""

from __future__ import annotations

from dataclasses import dataclass

from assessments.models import Job, Worker
from assessments.queue import yielding

NO_WORKER, BEHIND, NEXT = "no worker", "behind other jobs", "ready"
_WORDS = {
    NO_WORKER: "No worker is running",
    Worker.State.NO_BROKER: "The broker, which hands jobs to the workers, cannot be reached",
    Worker.State.STARTING: "A worker is starting",
    Worker.State.PAUSED: "Paused while an observer watches on the worker's machine",
    Worker.State.YIELDING: "Workers take only spare processor time while an observer is in a test",
    BEHIND: "Other jobs come first",
    NEXT: "A worker is free, and takes jobs in turn",
}


@dataclass(frozen=True)
class Wait:
    """What holds up one queue."""

    queue: str
    reason: str

    def __str__(self) -> str:
        return f"{_WORDS[self.reason]}."

    @property
    def slows_running_jobs(self) -> bool:
        return self.reason in (Worker.State.PAUSED, Worker.State.YIELDING)


def waits() -> list[Wait]:
    workers = list(Worker.objects.alive())
    busy = set(Job.objects.filter(state=Job.State.RUNNING).values_list("queue", flat=True))
    return [
        Wait(queue, _reason({each.state for each in workers if each.queue == queue}, queue in busy))
        for queue in Job.QUEUES
    ]


def _reason(states: set[str], is_busy: bool) -> str:
    """The worker that is best placed decides. `vqweb add --wait` runs jobs too, with no worker."""
    if Worker.State.READY in states:
        return BEHIND if is_busy else NEXT
    if states:
        return next(state for state in Worker.State if state in states)
    if is_busy:
        return Worker.State.PAUSED if yielding.is_held() else BEHIND
    return NO_WORKER
