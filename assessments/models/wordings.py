"""The experimenter's own words for observers, and the versions of them that were read."""

from __future__ import annotations

from django.db import models

from assessments.models.experiments import LANGUAGE_LENGTH, Experiment


class Wording(models.Model):
    """What the experimenter has written in one language. It takes the place of the built-in words that it names."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="wordings")
    language = models.CharField(max_length=LANGUAGE_LENGTH)
    words = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["experiment", "language"], name="one_wording")]

    def __str__(self) -> str:
        return self.language


class WordingVersion(models.Model):
    """All the words that an observer was given, built-in ones too. It is never edited."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="wording_versions")
    number = models.PositiveIntegerField()
    language = models.CharField(max_length=LANGUAGE_LENGTH)
    words = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["experiment", "number"], name="one_wording_version")]

    def __str__(self) -> str:
        return f"wording {self.number}"
