from __future__ import annotations

from django.conf import settings
from django.db import models
from django.urls import reverse

from assessments.models.clips import NAME_LENGTH, Clip
from assessments.models.experiments import Experiment
from metrics.estimates import Estimate, estimate_in


class Measurement(models.Model):
    """One metric on one clip. With no `score` there is a `note` that says why.

    An `imported` one was computed elsewhere, and may share its name with one of ours.
    """

    clip = models.ForeignKey(Clip, models.CASCADE, related_name="measurements")
    metric = models.CharField(max_length=NAME_LENGTH)
    imported = models.BooleanField(default=False)
    version = models.PositiveIntegerField(default=0)
    score = models.FloatField(null=True)
    series = models.JSONField(default=dict)
    details = models.JSONField(default=dict)
    note = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["clip", "metric", "imported"], name="one_measurement")]

    def __str__(self) -> str:
        return f"{self.metric} of clip {self.clip_id}"

    @property
    def bound(self) -> Estimate | None:
        """What an estimate with no score can still say."""
        return estimate_in(self.details)


class PublishedScore(models.Model):
    """A score from a test whose votes are not to be had. `ci95` is a half-width."""

    clip = models.OneToOneField(Clip, models.CASCADE, related_name="published")
    score = models.FloatField()
    ci95 = models.FloatField(null=True)
    std = models.FloatField(null=True)
    n = models.PositiveIntegerField(null=True)

    def __str__(self) -> str:
        return f"published score of clip {self.clip_id}"


class SavedMapping(models.Model):
    """A fit kept for predicting scores. It outlives its experiment, so it holds all that it needs."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="mappings")
    name = models.CharField(max_length=NAME_LENGTH)
    created_at = models.DateTimeField(auto_now_add=True)
    metric = models.CharField(max_length=NAME_LENGTH + 10)
    metric_label = models.CharField(max_length=NAME_LENGTH + 20)
    metric_version = models.CharField(max_length=200)
    score_name = models.CharField(max_length=50)
    fit = models.JSONField()
    simulated = models.BooleanField()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("mapping", args=[self.pk])


class PendingImport(models.Model):
    """A file that waits while its owner checks how it will be read. Files sent together share a `batch`."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="pending_imports")
    batch = models.CharField(max_length=40, db_index=True)
    name = models.CharField(max_length=NAME_LENGTH)
    content = models.BinaryField()
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class CachedReport(models.Model):
    """The last report for one set of choices. `key` is a hash of all that went into it, which says if it holds."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="cached_reports")
    key = models.CharField(max_length=64)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "key"], name="one_cached_report")]

    def __str__(self) -> str:
        return self.key
