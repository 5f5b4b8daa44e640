import assessments.models._chains
import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0006_pooling'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Chain',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200)),
                ('threshold', models.FloatField(default=30, validators=[django.core.validators.MinValueValidator(10), django.core.validators.MaxValueValidator(60)], verbose_name='Alarm below (dB)')),
                ('size', models.JSONField(null=True)),
                ('reading_token', models.CharField(default=assessments.models._chains.new_key, max_length=40)),
                ('owner', models.ForeignKey(null=True, on_delete=django.db.models.deletion.CASCADE, related_name='chains', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='Point',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
                ('token', models.CharField(default=assessments.models._chains.new_key, max_length=40, null=True, unique=True)),
                ('seen_at', models.DateTimeField(null=True)),
                ('pictured_at', models.DateTimeField(null=True)),
                ('run', models.CharField(blank=True, max_length=32)),
                ('number', models.PositiveIntegerField(default=0)),
                ('frames', models.PositiveBigIntegerField(default=0)),
                ('chain', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='points', to='assessments.chain')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='Link',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('is_whole', models.BooleanField(default=False)),
                ('done', models.PositiveBigIntegerField(default=0)),
                ('expected', models.FloatField(null=True)),
                ('delay_seconds', models.FloatField(null=True)),
                ('chain', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='links', to='assessments.chain')),
                ('earlier', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='assessments.point')),
                ('later', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='assessments.point')),
            ],
            options={
                'ordering': ['is_whole', 'pk'],
            },
        ),
        migrations.CreateModel(
            name='HeldBatch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('first', models.PositiveBigIntegerField()),
                ('frames', models.PositiveSmallIntegerField()),
                ('fps', models.FloatField()),
                ('ended_at', models.DateTimeField()),
                ('content', models.BinaryField()),
                ('point', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='batches', to='assessments.point')),
            ],
        ),
        migrations.CreateModel(
            name='ChainAlarm',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('quality', 'Low quality'), ('freeze', 'Frozen picture'), ('no_picture', 'No picture'), ('silent', 'Silent probe')], max_length=12)),
                ('started_at', models.DateTimeField()),
                ('ended_at', models.DateTimeField(null=True)),
                ('lowest', models.FloatField(null=True)),
                ('chain', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='alarms', to='assessments.chain')),
                ('link', models.ForeignKey(null=True, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='assessments.link')),
                ('point', models.ForeignKey(null=True, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='assessments.point')),
            ],
            options={
                'ordering': ['-started_at'],
            },
        ),
        migrations.CreateModel(
            name='LinkReading',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('psnr', models.FloatField()),
                ('lowest', models.FloatField()),
                ('is_thinned', models.BooleanField(default=False)),
                ('link', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='readings', to='assessments.link')),
            ],
            options={
                'indexes': [models.Index(fields=['link', 'at'], name='readings_by_time')],
            },
        ),
    ]
