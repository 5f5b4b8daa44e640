from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0005_deletions'),
    ]

    operations = [
        migrations.AddField(
            model_name='experiment',
            name='pooling',
            field=models.CharField(blank=True, choices=[('harmonic_mean', 'harmonic mean'), ('p5', '5th percentile'), ('p1', '1st percentile')], max_length=20),
        ),
    ]
