from __future__ import annotations

from datetime import timedelta

from django.db import models
from django.db.models.functions import Now

from assessments.models.clips import Clip, Source
from assessments.models.experiments import Experiment


class Job(models.Model):
    """Work that is still to do. A row goes once its result is stored, and the broker only says "look at this row"."""

    QUEUES = ("prepare", "measure")

    class Kind(models.TextChoices):
        MAKE = "make", "Making"
        PROBE = "probe", "Probing"
        MARK = "mark", "Marking"
        ALIGN = "align", "Aligning"
        PLAYBACK = "playback", "Making the playback copy"
        NEAR = "near", "Making the near-lossless copy"
        PACK = "pack", "Making the packed copy"
        CHECK = "check", "Making a gold or trap clip"
        FREE = "free", "Checking that the packed copy can be made again"
        REMAKE = "remake", "Making the packed copy again"
        MEASURE = "measure", "Measuring"
        AGAIN = "again", "Measuring again"
        SIMULATE = "simulate", "Simulating a panel"
        REPORT = "report", "Computing the report"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        STORED = "stored"  # the result is in, and the jobs that follow from it are yet to be made
        FAILED = "failed"

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="jobs")
    source = models.ForeignKey(Source, models.CASCADE, null=True, related_name="jobs")
    clip = models.ForeignKey(Clip, models.CASCADE, null=True, related_name="jobs")
    kind = models.CharField(max_length=10, choices=Kind)
    key = models.CharField(max_length=100, unique=True)
    arguments = models.JSONField(default=dict)
    queue = models.CharField(max_length=10)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    # Raised by each claim. A worker's result is stored only while the number it claimed with still stands.
    claims = models.PositiveIntegerField(default=0)
    crashes = models.PositiveIntegerField(default=0)
    worker = models.CharField(max_length=200, blank=True)
    touched_at = models.DateTimeField(db_default=Now())
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    remedy = models.CharField(max_length=20, blank=True)

    def __str__(self) -> str:
        return self.key

    @property
    def subject(self) -> Clip | Source | Experiment:
        return self.clip or self.source or self.experiment


class WorkerQuerySet(models.QuerySet["Worker"]):
    def alive(self) -> WorkerQuerySet:
        return self.filter(seen_at__gte=Now() - timedelta(seconds=20))


class Worker(models.Model):
    """A sign of life from one queue's worker. Times are the database's, since machines' clocks differ."""

    class State(models.TextChoices):
        """From the best placed to take a job, to the worst."""

        READY = "ready"
        YIELDING = "yielding"
        STARTING = "starting"
        PAUSED = "paused"
        NO_BROKER = "no broker"

    name = models.CharField(max_length=200, primary_key=True)
    state = models.CharField(max_length=10, choices=State, default=State.READY)
    queue = models.CharField(max_length=10)
    seen_at = models.DateTimeField()

    objects = WorkerQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name
