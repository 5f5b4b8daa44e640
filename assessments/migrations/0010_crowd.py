import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0009_pairs'),
    ]

    operations = [
        migrations.AddField(
            model_name='experiment',
            name='checks',
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name='experiment',
            name='votes_per_clip',
            field=models.PositiveIntegerField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(100000)]),
        ),
        migrations.AddField(
            model_name='observer',
            name='accepted_by_hand',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='observer',
            name='entry',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='observer',
            name='failed',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='observer',
            name='platform',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='observer',
            name='verdict',
            field=models.CharField(blank=True, choices=[('accepted', 'Accepted'), ('rejected', 'Rejected')], max_length=10),
        ),
        migrations.AlterField(
            model_name='job',
            name='kind',
            field=models.CharField(choices=[('make', 'Making'), ('probe', 'Probing'), ('mark', 'Marking'), ('align', 'Aligning'), ('playback', 'Making the playback copy'), ('near', 'Making the near-lossless copy'), ('check', 'Making a gold or trap clip'), ('measure', 'Measuring'), ('again', 'Measuring again'), ('simulate', 'Simulating a panel'), ('report', 'Computing the report')], max_length=10),
        ),
        migrations.AlterField(
            model_name='trial',
            name='role',
            field=models.CharField(choices=[('training', 'Training'), ('stabilising', 'Stabilising'), ('test', 'Test'), ('gold', 'Gold'), ('trap', 'Trap')], default='test', max_length=12),
        ),
        migrations.CreateModel(
            name='CheckCopy',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('role', models.CharField(max_length=4)),
                ('sign', models.CharField(blank=True, max_length=4)),
                ('named', models.SmallIntegerField(null=True)),
                ('file', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='assessments.storedfile')),
                ('model', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='assessments.playbackcopy')),
                ('near_file', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='assessments.storedfile')),
            ],
        ),
        migrations.AddField(
            model_name='trial',
            name='check_copy',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.RESTRICT, related_name='+', to='assessments.checkcopy'),
        ),
    ]
