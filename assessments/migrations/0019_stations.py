import assessments.models.experiments
import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assessments", "0018_any_language"),
    ]

    operations = [
        migrations.CreateModel(
            name="Station",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                (
                    "token",
                    models.CharField(default=assessments.models.experiments.new_token, max_length=40, unique=True),
                ),
                ("revoked", models.BooleanField(default=False)),
                ("display", models.CharField(blank=True, max_length=200)),
                (
                    "luminance",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(10000),
                        ],
                    ),
                ),
                (
                    "distance_cm",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(5),
                            django.core.validators.MaxValueValidator(5000),
                        ],
                    ),
                ),
                ("rehearsals", models.JSONField(default=dict)),
                ("status", models.JSONField(default=dict)),
                ("seen_at", models.DateTimeField(null=True)),
                (
                    "experiment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="stations",
                        to="assessments.experiment",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="observer",
            name="station",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="observers",
                to="assessments.station",
            ),
        ),
        migrations.AddField(
            model_name="playback",
            name="station",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="playbacks",
                to="assessments.station",
            ),
        ),
        migrations.AddConstraint(
            model_name="station",
            constraint=models.UniqueConstraint(fields=("experiment", "name"), name="one_station_name"),
        ),
    ]
