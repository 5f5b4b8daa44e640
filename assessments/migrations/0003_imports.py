from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0002_delivery'),
    ]

    operations = [
        migrations.AddField(
            model_name='experiment',
            name='imported_metrics',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='experiment',
            name='score_name',
            field=models.CharField(blank=True, max_length=20),
        ),
    ]
