from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0004_pairing'),
    ]

    operations = [
        migrations.CreateModel(
            name='Deletion',
            fields=[
                ('sha256', models.CharField(max_length=64, primary_key=True, serialize=False)),
                ('begun_at', models.DateTimeField()),
            ],
        ),
    ]
