from __future__ import annotations

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from assessments.models.experiments import Experiment, new_token


class Station(models.Model):
    """A computer that was set up for an experiment. `token` is its link.

    Its display, the luminance of its white and the viewing distance are as the experimenter gave them, if at all.
    """

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="stations")
    name = models.CharField(max_length=100)
    token = models.CharField(max_length=40, default=new_token, unique=True)
    revoked = models.BooleanField(default=False)
    display = models.CharField(max_length=200, blank=True)
    luminance = models.FloatField(null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(10_000)])
    distance_cm = models.FloatField(null=True, blank=True, validators=[MinValueValidator(5), MaxValueValidator(5000)])
    # The last rehearsal of each delivery, as an observer's, and what its browser last said of its files.
    rehearsals = models.JSONField(default=dict)
    status = models.JSONField(default=dict)
    seen_at = models.DateTimeField(null=True)
    # The cookie of the browser that was set up last, and what its rehearsal settled for every observer there.
    browser_key = models.CharField(max_length=40, blank=True, default="")
    settled = models.JSONField(default=dict)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["experiment", "name"], name="one_station_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("station-page", args=[self.token])
