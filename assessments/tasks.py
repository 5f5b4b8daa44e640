"""The Celery task. Its message carries an id, and whether it may be put off; all else is in the database."""

from __future__ import annotations

from celery import Task, shared_task

from assessments.jobs import running
from assessments.queue import company
from assessments.queue.scheduling import TASK_NAME


@shared_task(name=TASK_NAME, bind=True)
def run_job(task: Task, job_id: int, may_wait: bool = True) -> None:
    if may_wait and company.sent_behind_probes(job_id):
        return
    running.run(job_id, worker=task.request.hostname or "")
