"""Notes the misses that each stored verdict allowed, and fills the tallies. No verdict changes."""

from django.db import connections, migrations
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Count
from django.db.models.signals import post_migrate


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


def fill_tallies(using, **_):
    """By the product's own rule, which needs the newest tables. Short of those, their first reader fills them."""
    post_migrate.disconnect(fill_tallies)
    executor = MigrationExecutor(connections[using])
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    from assessments.models import Experiment
    from assessments.viewing import tally

    for experiment in Experiment.objects.all():
        tally.totals(experiment)


def fill_tallies_at_the_end(apps, schema_editor):
    if apps.get_model("assessments", "Observer").objects.exists():
        post_migrate.connect(fill_tallies)


class Migration(migrations.Migration):
    dependencies = [("assessments", "0015_tallies")]

    operations = [
        migrations.RunPython(note_allowances, migrations.RunPython.noop),
        migrations.RunPython(fill_tallies_at_the_end, migrations.RunPython.noop),
    ]
