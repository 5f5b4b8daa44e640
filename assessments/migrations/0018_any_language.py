from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assessments", "0017_own_questions")]

    operations = [migrations.AlterField("experiment", "language", models.CharField(blank=True, max_length=35))]
