
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0020_packed_copies'),
    ]

    operations = [
        migrations.AddField(
            model_name='checkcopy',
            name='why_kept',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='playbackcopy',
            name='first_sha256',
            field=models.CharField(blank=True, default='', max_length=64),
        ),
        migrations.AddField(
            model_name='playbackcopy',
            name='why_kept',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='storedfile',
            name='stands_for',
            field=models.CharField(blank=True, db_default='', default='', max_length=64),
        ),
        migrations.AlterField(
            model_name='job',
            name='kind',
            field=models.CharField(choices=[('make', 'Making'), ('probe', 'Probing'), ('mark', 'Marking'), ('align', 'Aligning'), ('playback', 'Making the playback copy'), ('near', 'Making the near-lossless copy'), ('pack', 'Making the packed copy'), ('check', 'Making a gold or trap clip'), ('free', 'Checking that the packed copy can be made again'), ('remake', 'Making the packed copy again'), ('measure', 'Measuring'), ('again', 'Measuring again'), ('simulate', 'Simulating a panel'), ('report', 'Computing the report')], max_length=10),
        ),
    ]
