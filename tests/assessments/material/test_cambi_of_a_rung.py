import pytest

from assessments.jobs import running
from assessments.models import Measurement
from testbed import experiments
from tests.metrics.draws import video
from tests.metrics.references import REFERENCES, Pair


def test_the_site_stores_the_cambi_of_the_clip_as_it_was_coded(lab, tmp_path):
    source, rung = video((480, 270), "420", 10), video((320, 180), "420", 8)
    for each, name in ((source, "sources/ramp.mkv"), (rung, "clips/ramp_low.mkv")):
        (tmp_path / name).parent.mkdir()
        each.write(tmp_path / name)
    running.work_through(experiments.draft(tmp_path, owner=lab.user, metrics=["cambi"]))
    stored = Measurement.objects.get(clip__name="ramp_low.mkv")
    assert stored.score == pytest.approx(REFERENCES["cambi"].value(Pair.of(source, rung)))
