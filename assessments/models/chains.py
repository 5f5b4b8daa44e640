"""A live chain: its points, the features that they sent lately, and what was found between them."""

from __future__ import annotations

import secrets

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse


def new_key() -> str:
    """It goes on a command line, so it must not start with a dash."""
    return secrets.token_hex(16)


class Chain(models.Model):
    """Every point's pictures are compared at `size`, which its first point sets. The demo has no owner."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="chains")
    name = models.CharField(max_length=200)
    threshold = models.FloatField(
        "Alarm below (dB)", default=30, validators=[MinValueValidator(10), MaxValueValidator(60)]
    )
    size = models.JSONField(null=True)
    reading_token = models.CharField(max_length=40, default=new_key)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("chain", args=[self.pk])


class Point(models.Model):
    """`frames` is its next frame's number, and skips one where frames went unheard. A revoked one has no `token`."""

    chain = models.ForeignKey(Chain, models.CASCADE, related_name="points")
    name = models.CharField(max_length=100)
    token = models.CharField(max_length=40, default=new_key, unique=True, null=True)  # noqa: DJ001
    seen_at = models.DateTimeField(null=True)
    pictured_at = models.DateTimeField(null=True)
    run = models.CharField(max_length=32, blank=True)
    number = models.PositiveIntegerField(default=0)
    frames = models.PositiveBigIntegerField(default=0)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class HeldBatch(models.Model):
    point = models.ForeignKey(Point, models.CASCADE, related_name="batches")
    first = models.PositiveBigIntegerField()
    frames = models.PositiveSmallIntegerField()
    fps = models.FloatField()
    ended_at = models.DateTimeField()
    content = models.BinaryField()

    def __str__(self) -> str:
        return f"frames from {self.first} of point {self.point_id}"


class Link(models.Model):
    """Between neighbours, or the `whole` chain. The later point's frame `done` should show the earlier's `expected`."""

    chain = models.ForeignKey(Chain, models.CASCADE, related_name="links")
    earlier = models.ForeignKey(Point, models.CASCADE, related_name="+")
    later = models.ForeignKey(Point, models.CASCADE, related_name="+")
    is_whole = models.BooleanField(default=False)
    done = models.PositiveBigIntegerField(default=0)
    expected = models.FloatField(null=True)
    delay_seconds = models.FloatField(null=True)

    class Meta:
        ordering = ["is_whole", "pk"]

    def __str__(self) -> str:
        return "The whole chain" if self.is_whole else f"{self.earlier} → {self.later}"


class LinkReading(models.Model):
    """Of about a second, or once thinned, of a minute."""

    link = models.ForeignKey(Link, models.CASCADE, related_name="readings")
    at = models.DateTimeField()
    psnr = models.FloatField()
    lowest = models.FloatField()
    is_thinned = models.BooleanField(default=False)

    class Meta:
        indexes = [models.Index(fields=["link", "at"], name="readings_by_time")]

    def __str__(self) -> str:
        return f"reading of link {self.link_id}"


class ChainAlarm(models.Model):
    """About a link or a point. The `note` says why it was closed, if its fault was not seen to end."""

    class Kind(models.TextChoices):
        QUALITY = "quality", "Low quality"
        FREEZE = "freeze", "Frozen picture"
        NO_PICTURE = "no_picture", "No picture"
        SILENT = "silent", "Silent probe"

    chain = models.ForeignKey(Chain, models.CASCADE, related_name="alarms")
    kind = models.CharField(max_length=12, choices=Kind)
    link = models.ForeignKey(Link, models.CASCADE, null=True, related_name="+")
    point = models.ForeignKey(Point, models.CASCADE, null=True, related_name="+")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    lowest = models.FloatField(null=True)
    note = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-started_at"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.place}"

    @property
    def place(self) -> str:
        return str(self.link or self.point)
