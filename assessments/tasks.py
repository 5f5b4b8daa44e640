"""The Celery task. Its message carries an id; all else is in the database."""

from __future__ import annotations

from celery import Task, shared_task

from assessments.jobs import running
from assessments.queue.scheduling import TASK_NAME


@shared_task(name=TASK_NAME, bind=True)
def run_job(task: Task, job_id: int) -> None:
    running.run(job_id, worker=task.request.hostname or "")
