"""A backup holds the experimenter's own questions, words and captions. The votes are simulated."""

FILL = """
from django.contrib.auth.models import User
from django.core.management import call_command
from assessments.methods import Scale
from assessments.models import Experiment
from testbed.answers import answered
call_command("migrate", verbosity=0)
experiment = answered(User.objects.create_user("lab"), scale=Scale(0, 10), scenes=2, has_sources=False)
Experiment.objects.update(fits_screen=True, contact="lab@example.org")
experiment.clips.update(caption="قطة نائمة", is_for_training=True)
experiment.wordings.create(language="ar", words={"own": {"instructions": "انظر"}})
experiment.observers.update(wording=experiment.wording_versions.create(number=1, language="ar", words={"a": "ب"}))
"""
ROWS = """
from assessments import models
for name in ("Experiment", "Clip", "Wording", "WordingVersion", "Observer", "Vote"):
    print(ascii(list(getattr(models, name).objects.order_by("pk").values())))
"""


def test_a_restored_site_has_every_answer_caption_and_wording(run, tmp_path):
    before = run("shell", "-v", "0", "-c", FILL + ROWS)
    assert "'further': {'q2': " in before
    run("backup", tmp_path / "site.zip")
    moved = {"VQWEB_DATA_DIR": str(tmp_path / "second")}
    run("restore", tmp_path / "site.zip", **moved)
    assert run("shell", "-v", "0", "-c", ROWS, **moved) == before
