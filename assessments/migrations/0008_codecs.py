import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0007_chains'),
    ]

    operations = [
        migrations.AddField(
            model_name='clip',
            name='contestant',
            field=models.CharField(blank=True, max_length=100),
        ),
        migrations.AddField(
            model_name='clip',
            name='height',
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='clip',
            name='votes_wanted',
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name='experiment',
            name='aim',
            field=models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(0.01), django.core.validators.MaxValueValidator(100)]),
        ),
        migrations.AddField(
            model_name='experiment',
            name='follows_aim',
            field=models.BooleanField(default=False),
        ),
    ]
