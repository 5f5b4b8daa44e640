import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('assessments', '0008_codecs'),
    ]

    operations = [
        migrations.AddField(
            model_name='experiment',
            name='pair_design',
            field=models.CharField(choices=[('complete', 'Every pair'), ('active', 'Active sampling: those that tell most')], default='complete', max_length=10),
        ),
        migrations.AddField(
            model_name='experiment',
            name='pair_showing',
            field=models.CharField(choices=[('in-turn', 'One after the other'), ('ab', 'Side by side'), ('flip', 'Flipping in place (stills)')], default='in-turn', max_length=10),
        ),
        migrations.AddField(
            model_name='trial',
            name='other',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.RESTRICT, related_name='+', to='assessments.clip'),
        ),
    ]
