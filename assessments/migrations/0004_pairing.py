from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0003_imports'),
    ]

    operations = [
        migrations.AddField(
            model_name='clip',
            name='common_area',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='clip',
            name='other_numbers',
            field=models.JSONField(null=True),
        ),
        migrations.AlterField(
            model_name='job',
            name='kind',
            field=models.CharField(choices=[('make', 'Making'), ('probe', 'Probing'), ('mark', 'Marking'), ('align', 'Aligning'), ('playback', 'Making the playback copy'), ('near', 'Making the near-lossless copy'), ('measure', 'Measuring'), ('again', 'Measuring again'), ('simulate', 'Simulating a panel'), ('report', 'Computing the report')], max_length=10),
        ),
    ]
