"""Running sums of each experiment's votes. They are derived: deleting a `Tally` only makes it be counted again."""

from __future__ import annotations

from django.db import models

from assessments.models.experiments import Experiment


class Tally(models.Model):
    """`sums` adds up its `shares`. `basis` is a hash of the clips and settings by which they were counted.

    The `revision` changes with the votes that count. `intervals` is the last that was worked out from them.
    """

    experiment = models.OneToOneField(Experiment, models.CASCADE, related_name="tally")
    basis = models.CharField(max_length=64, blank=True)
    sums = models.JSONField(default=dict)
    revision = models.PositiveBigIntegerField(default=0)
    intervals = models.JSONField(null=True)
    are_intervals_asked_for = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"tally of experiment {self.experiment_id}"


class Share(models.Model):
    """What one observer adds to the tally, and how they stood when that was counted."""

    tally = models.ForeignKey(Tally, models.CASCADE, related_name="shares")
    # It outlives an erased observer until it has been taken off the sums.
    observer = models.OneToOneField("Observer", models.DO_NOTHING, db_constraint=False, related_name="share")
    sums = models.JSONField()
    seen_at = models.DateTimeField(null=True)
    counts = models.BooleanField()
    may_count = models.BooleanField()
    is_there = models.BooleanField()
    has_trials_left = models.BooleanField()

    def __str__(self) -> str:
        return f"share of observer {self.observer_id}"
