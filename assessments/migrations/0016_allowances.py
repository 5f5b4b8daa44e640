"""Notes the misses that each stored verdict allowed. No verdict changes."""

from django.db import migrations
from django.db.models import Count


def note_allowances(apps, schema_editor):
    """Until now it was one in six of the gold and trap trials with a clean vote, and so often none."""
    trials = apps.get_model("assessments", "Trial").objects
    for experiment in apps.get_model("assessments", "Experiment").objects.all():
        roles = {"gold", "trap"} & set(experiment.checks)
        if not roles:
            continue
        own = trials.filter(session__observer__experiment=experiment)
        clean = dict(own.filter(role__in=roles, vote__flaw="").values_list("session__observer").annotate(Count("pk")))
        # One with a verdict and with trials left was turned away at entry, and never judged on votes.
        unfinished = own.filter(state="pending").values("session__observer")
        judged = list(experiment.observers.exclude(verdict="").exclude(pk__in=unfinished).only("experiment"))
        for observer in judged:
            observer.allowance = clean.get(observer.pk, 0) // 6
        experiment.observers.bulk_update(judged, ["allowance"], 200)


class Migration(migrations.Migration):
    dependencies = [("assessments", "0015_tallies")]

    operations = [
        migrations.RunPython(note_allowances, migrations.RunPython.noop),
    ]
