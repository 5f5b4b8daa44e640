from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assessments", "0021_freed_copies"),
    ]

    operations = [
        migrations.AddField(
            model_name="station",
            name="browser_key",
            field=models.CharField(blank=True, default="", max_length=40),
        ),
        migrations.AddField(
            model_name="station",
            name="settled",
            field=models.JSONField(default=dict),
        ),
    ]
