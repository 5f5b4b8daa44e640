"""Whole sets of an experiment's pairings and measurements, of which one is in use."""

from __future__ import annotations

from typing import Any

from django.db import models

from assessments.models.clips import NAME_LENGTH, Clip
from assessments.models.experiments import Experiment
from metrics.media import pairing
from metrics.registry import METRICS


def todays_versions() -> dict[str, Any]:
    return {"pairing": pairing.VERSION, "metrics": {name: metric.version for name, metric in METRICS.items()}}


class GenerationQuerySet(models.QuerySet["Generation"]):
    def in_use(self) -> Generation | None:
        """None for an experiment that has only ever had one set of numbers."""
        return self.filter(turn__isnull=False).order_by("turn").last()

    def on_offer(self) -> list[Generation]:
        """Those that this release is making, or has made, and that were never in use."""
        return [each for each in self.filter(turn=None, is_stopped=False) if each.is_todays]


class Generation(models.Model):
    """The numbers of the one in use are on the clips and in their measurements. The others' are kept here.

    Each that is put in use takes the next `turn`, so the highest is in use, and one with none never was. `versions`
    are those of the release that was asked to make it. A `remark` says what an earlier release did to it.
    """

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="generations")
    number = models.PositiveIntegerField()
    turn = models.PositiveIntegerField(null=True)
    versions = models.JSONField(null=True)
    as_stored = models.BooleanField(default=False)
    is_stopped = models.BooleanField(default=False)
    remark = models.TextField(blank=True)

    objects = GenerationQuerySet.as_manager()

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(fields=["experiment", "number"], name="one_generation_number"),
            models.UniqueConstraint(fields=["experiment", "turn"], name="one_generation_turn"),
        ]

    def __str__(self) -> str:
        return f"generation {self.number}"

    @property
    def is_todays(self) -> bool:
        """A metric that was added since, or a plug-in that is gone, changes nothing that it holds."""
        today, then = todays_versions(), self.versions
        if not then or then["pairing"] != today["pairing"]:
            return False
        return all(today["metrics"].get(name, version) == version for name, version in then["metrics"].items())

    @property
    def may_be_used(self) -> bool:
        """An upgrade ends an offer, since what the generation lacks could no longer be measured in the same way."""
        return self.turn is not None or (self.is_todays and not self.is_stopped)


class KeptPairing(models.Model):
    """A clip in a generation. It is either `aligned`, or has a `refusal` that says why it has no numbers."""

    generation = models.ForeignKey(Generation, models.CASCADE, related_name="pairings")
    clip = models.ForeignKey(Clip, models.CASCADE, related_name="kept_pairings")
    probed = models.JSONField(null=True)
    aligned = models.JSONField(null=True)
    refusal = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["generation", "clip"], name="one_kept_pairing")]

    def __str__(self) -> str:
        return f"pairing of clip {self.clip_id}"


class KeptMeasurement(models.Model):
    """It is put in use only while the experiment has the `settings` that it was measured with."""

    RESULT = ("version", "score", "series", "details", "note")

    pairing = models.ForeignKey(KeptPairing, models.CASCADE, related_name="measurements")
    metric = models.CharField(max_length=NAME_LENGTH)
    settings = models.CharField(max_length=200, blank=True)
    version = models.PositiveIntegerField()
    score = models.FloatField(null=True)
    series = models.JSONField(default=dict)
    details = models.JSONField(default=dict)
    note = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pairing", "metric", "settings"], name="one_kept_measurement")]

    def __str__(self) -> str:
        return f"kept {self.metric}"
