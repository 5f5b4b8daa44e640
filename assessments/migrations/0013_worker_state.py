from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assessments", "0012_kept_numbers"),
    ]

    operations = [
        migrations.AddField(
            model_name="worker",
            name="state",
            field=models.CharField(
                choices=[
                    ("ready", "Ready"),
                    ("yielding", "Yielding"),
                    ("starting", "Starting"),
                    ("paused", "Paused"),
                    ("no broker", "No Broker"),
                ],
                default="ready",
                max_length=10,
            ),
        ),
    ]
