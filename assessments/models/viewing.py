from __future__ import annotations

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from assessments.models import tallies  # noqa: F401
from assessments.models.check_copies import CheckCopy
from assessments.models.clips import NAME_LENGTH, Clip
from assessments.models.experiments import LANGUAGE_LENGTH, Experiment, new_token
from assessments.models.stations import Station
from assessments.models.wordings import WordingVersion


class Observer(models.Model):
    """`token` is their personal link. A preview is the experimenter's own dry run, whose votes are not stored."""

    class Kind(models.TextChoices):
        LIVE = "live"
        PREVIEW = "preview"
        IMPORTED = "imported"
        SIMULATED = "simulated"

    class Verdict(models.TextChoices):
        ACCEPTED = "accepted"
        REJECTED = "rejected"

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="observers")
    name = models.CharField(max_length=NAME_LENGTH)
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.LIVE)
    token = models.CharField(max_length=40, default=new_token, unique=True)
    revoked = models.BooleanField(default=False)
    # Their turn in the order of arrival, which with the experiment's seed fixes their plan.
    number = models.PositiveIntegerField(null=True)
    participant_id = models.CharField(max_length=200, blank=True)
    language = models.CharField(max_length=LANGUAGE_LENGTH, default="en")
    # The words that they read, from their consent to their last vote. Null where none were recorded.
    wording = models.ForeignKey(WordingVersion, models.RESTRICT, null=True, related_name="observers")
    consented_at = models.DateTimeField(null=True)
    consent_text = models.TextField(blank=True)
    age_band = models.CharField(max_length=20, blank=True)
    expertise = models.CharField(max_length=20, blank=True)
    vision = models.CharField(max_length=20, blank=True)
    seen_at = models.DateTimeField(null=True)
    problem = models.CharField(max_length=20, blank=True)
    # The last rehearsal of each delivery, under "usual" and "near-lossless".
    rehearsals = models.JSONField(default=dict)
    exclusion_reason = models.CharField(max_length=500, blank=True)
    # By each check's name: its last result at entry, and in words why it was failed. The verdict is the checks' own.
    entry = models.JSONField(default=dict)
    failed = models.JSONField(default=dict)
    verdict = models.CharField(max_length=10, choices=Verdict, blank=True)
    # The misses among gold and trap trials that the verdict allowed them.
    allowance = models.PositiveSmallIntegerField(null=True)
    accepted_by_hand = models.BooleanField(default=False)
    # What the crowd platform calls their task.
    platform = models.JSONField(default=dict)
    # Where they sat last. Each playback has its own.
    station = models.ForeignKey(Station, models.SET_NULL, null=True, related_name="observers")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["experiment", "name"], name="one_observer_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("watch", args=[self.token])

    def may_view(self) -> bool:
        return self.kind == self.Kind.PREVIEW or self.experiment.state == Experiment.State.OPEN


class ViewingSession(models.Model):
    """One sitting. `display` holds the display check that was last made in it."""

    observer = models.ForeignKey(Observer, models.CASCADE, related_name="sessions")
    number = models.PositiveIntegerField()
    display = models.JSONField(default=dict)
    viewing_seconds = models.FloatField(default=0)

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return f"sitting {self.number}"


class Trial(models.Model):
    class Role(models.TextChoices):
        TRAINING = "training"
        STABILISING = "stabilising"
        TEST = "test"
        GOLD = "gold"
        TRAP = "trap"

    class State(models.TextChoices):
        PENDING = "pending"
        DONE = "done"
        FLAGGED = "flagged"  # its playback failed three times
        MISSED = "missed"  # the strict window closed with no vote

    session = models.ForeignKey(ViewingSession, models.CASCADE, related_name="trials")
    # RESTRICT: no clip can be deleted from under its votes, though both go with their experiment.
    clip = models.ForeignKey(Clip, models.RESTRICT, related_name="trials")
    # In a pair comparison, `clip` is shown as A and this as B. Active sampling leaves it open until the trial is near.
    other = models.ForeignKey(Clip, models.RESTRICT, null=True, related_name="+")
    # A gold or trap trial shows this in place of the clip that it was made from.
    check_copy = models.ForeignKey(CheckCopy, models.RESTRICT, null=True, related_name="+")
    order = models.PositiveIntegerField()
    role = models.CharField(max_length=12, choices=Role, default=Role.TEST)
    reference_side = models.CharField(max_length=1, blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    # All that the browser knows it by. Ids would give away the order in which trials were made.
    key = models.CharField(max_length=40, default=new_token, unique=True)

    def __str__(self) -> str:
        return f"trial {self.order}"


class Playback(models.Model):
    """One showing of a trial, with the player's log of it. A `fault` says what spoiled it.

    `delivery` is "exact", "near-lossless" or "remote"; where it is blank, the experiment's own holds.
    `psnr` is the lowest of the copies that were shown, against the exact pictures.
    """

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="playbacks")
    key = models.CharField(max_length=40, default=new_token, unique=True)
    started_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True)
    fault = models.CharField(max_length=20, blank=True)
    log = models.JSONField(default=dict)
    delivery = models.CharField(max_length=15, blank=True)
    psnr = models.FloatField(null=True)
    station = models.ForeignKey(Station, models.RESTRICT, null=True, related_name="playbacks")

    def __str__(self) -> str:
        return f"playback of trial {self.trial_id}"


class Vote(models.Model):
    """As given. In DSCQS `value` is the mark for A and `value_b` that for B; the trial knows which was the reference.

    In CCR it is the second picture against the first, and in a pair 1 for A and 0 for B. An imported DSCQS difference
    is a `value` alone. `flaw` is set if the playback was not clean.

    With several questions, `value` answers the first, and `further` holds the others' by their criterion's key.
    """

    trial = models.OneToOneField(Trial, models.CASCADE, related_name="vote")
    playback = models.OneToOneField(Playback, models.RESTRICT, null=True, related_name="vote")
    value = models.FloatField()
    value_b = models.FloatField(null=True)
    further = models.JSONField(default=dict)
    flaw = models.CharField(max_length=20, blank=True)
    given_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"vote in trial {self.trial_id}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("A vote is never edited.")
        super().save(*args, **kwargs)


def restored(value: float, reference_side: str) -> float:
    """A CCR vote as the clip against its source."""
    return 0 - value if reference_side == "b" else value


def clip_and_reference_marks(value: float, value_b: float | None, reference_side: str) -> tuple[float, float | None]:
    if value_b is None:
        return value, None
    return (value_b, value) if reference_side == "a" else (value, value_b)
