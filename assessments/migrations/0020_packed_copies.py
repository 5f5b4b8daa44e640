import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assessments", "0019_stations"),
    ]

    operations = [
        migrations.AddField(
            model_name="playbackcopy",
            name="packed_file",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="assessments.storedfile"
            ),
        ),
        migrations.AddField(
            model_name="playbackcopy",
            name="packed_size",
            field=models.PositiveBigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="playbackcopy",
            name="sample_sums",
            field=models.JSONField(default=list),
        ),
        migrations.AlterField(
            model_name="job",
            name="kind",
            field=models.CharField(
                choices=[
                    ("make", "Making"),
                    ("probe", "Probing"),
                    ("mark", "Marking"),
                    ("align", "Aligning"),
                    ("playback", "Making the playback copy"),
                    ("near", "Making the near-lossless copy"),
                    ("pack", "Making the packed copy"),
                    ("check", "Making a gold or trap clip"),
                    ("measure", "Measuring"),
                    ("again", "Measuring again"),
                    ("simulate", "Simulating a panel"),
                    ("report", "Computing the report"),
                ],
                max_length=10,
            ),
        ),
    ]
