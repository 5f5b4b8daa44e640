from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("assessments", "0013_worker_state"),
    ]

    operations = [
        migrations.AddField(
            model_name="chainalarm",
            name="note",
            field=models.CharField(blank=True, max_length=200),
        ),
    ]
