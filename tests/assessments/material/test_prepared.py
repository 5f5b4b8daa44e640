"""The tests' shortcut to a prepared experiment must give what the jobs give."""

from django.apps import apps

from assessments.jobs.running import work_through
from assessments.models import Experiment, StoredFile
from testbed import experiments, prepared


def described(row):
    """With no times, and with each row that it refers to in place of that row's id."""
    if row is None or isinstance(row, StoredFile):
        return str(row)
    found = {}
    for field in row._meta.fields:
        if field.primary_key or field.related_model is Experiment or field.get_internal_type() == "DateTimeField":
            continue
        value = getattr(row, field.name)
        found[field.name] = described(value) if field.is_relation else value
    return found


def every_row():
    models = [each for each in apps.get_app_config("assessments").get_models() if each not in (Experiment, StoredFile)]
    return {model.__name__: [described(row) for row in model.objects.order_by("pk")] for model in models}


def test_a_kept_preparation_gives_the_rows_that_the_jobs_give(made):
    experiments.ready(made).delete()
    chosen = experiments.QUICK | {"clips_per_observer": 2, "seed": 5}
    assert prepared.place_for(made, "acr", {"remote_mbps": 1}) != prepared.place_for(made, "acr", chosen)
    assert prepared.place_for(made, "acr", chosen).exists()
    restored = experiments.ready(made, **chosen)
    shortcut = every_row()
    restored.delete()
    work_through(experiments.draft(made, **chosen))
    assert shortcut == every_row()
    assert len(shortcut["Measurement"]) == 4
