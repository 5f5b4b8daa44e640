"""Adds the running sums of votes, and the misses that each verdict allowed."""

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assessments", "0014_alarm_note")]

    operations = [
        migrations.AddField("observer", "allowance", models.PositiveSmallIntegerField(null=True)),
        migrations.CreateModel(
            "Tally",
            [
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("basis", models.CharField(blank=True, max_length=64)),
                ("sums", models.JSONField(default=dict)),
                ("revision", models.PositiveBigIntegerField(default=0)),
                ("intervals", models.JSONField(null=True)),
                ("are_intervals_asked_for", models.BooleanField(default=False)),
                (
                    "experiment",
                    models.OneToOneField(
                        "assessments.experiment", django.db.models.deletion.CASCADE, related_name="tally"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            "Share",
            [
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("sums", models.JSONField()),
                ("seen_at", models.DateTimeField(null=True)),
                ("counts", models.BooleanField()),
                ("may_count", models.BooleanField()),
                ("is_there", models.BooleanField()),
                ("has_trials_left", models.BooleanField()),
                (
                    "observer",
                    models.OneToOneField(
                        "assessments.observer",
                        django.db.models.deletion.DO_NOTHING,
                        db_constraint=False,
                        related_name="share",
                    ),
                ),
                (
                    "tally",
                    models.ForeignKey("assessments.tally", django.db.models.deletion.CASCADE, related_name="shares"),
                ),
            ],
        ),
    ]
