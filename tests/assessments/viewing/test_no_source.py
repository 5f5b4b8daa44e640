"""Tests whose clips have no source, or only a scene's name."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from assessments.jobs.running import work_through
from assessments.material import intake
from assessments.methods import METHODS
from assessments.models import Experiment, Measurement, Source, Vote
from assessments.viewing import readiness
from metrics.engine import measure
from metrics.media.files import MediaFile
from testbed import experiments, material


@pytest.fixture
def stills(lab, tmp_path):
    """A prepared draft with a grey still of each name, all of different sizes. "scene:name" puts one in a scene."""

    def draft(names, method="acr", **settings):
        experiment = experiments.draft(tmp_path, method, lab.user, **experiments.QUICK | settings)
        for seed, given in enumerate(names.split()):
            scene, _, name = given.rpartition(":")
            Image.fromarray(material.texture(64 + seed, 48, seed)).save(tmp_path / f"{name}.png")
            source = Source.objects.get_or_create(experiment=experiment, name=scene)[0] if scene else None
            intake.add_clip(experiment, MediaFile.of(tmp_path / f"{name}.png"), source)
        work_through(experiment)
        return experiment

    return draft


def scores(experiment, name):
    rows = Measurement.objects.filter(clip__experiment=experiment, clip__name=name)
    return dict(rows.values_list("metric", "score"))


def test_acr_runs_on_clips_with_no_source_and_in_scenes(stills, viewer):
    experiment = stills("a b cat:c cat:d")
    assert readiness.assess(experiment).warnings == []
    readiness.change_state(experiment, Experiment.State.OPEN)
    viewer(experiment).rate_all(4)
    assert sorted(Vote.objects.values_list("trial__clip__name", flat=True)) == ["a.png", "b.png", "c.png", "d.png"]


def test_a_still_alone_has_only_the_metrics_that_need_no_source(stills):
    found = scores(stills("a"), "a.png")
    luma = material.texture(64, 48, 0).astype(float)
    edges = np.hypot(ndimage.sobel(luma, 0), ndimage.sobel(luma, 1))[1:-1, 1:-1]
    assert found == {"cambi": None, "si": pytest.approx(edges.std())}


def test_a_clip_is_measured_anew_when_its_source_comes_and_goes(lab, made, tmp_path):
    experiment, name = experiments.draft(tmp_path, "acr", lab.user), "moss_crf40.mp4"
    intake.add_clip(experiment, MediaFile.of(made / "clips" / name))
    work_through(experiment)
    alone = scores(experiment, name)
    assert set(alone) == {"cambi", "si", "ti"}
    source = intake.add_source(experiment, MediaFile.of(made / "sources/moss.mkv"))
    work_through(experiment)
    assert scores(experiment, name) == measure(made / "sources/moss.mkv", made / "clips" / name, ["psnr"]).scores
    intake.remove_source(source)
    work_through(experiment)
    assert scores(experiment, name) == alone


def test_a_method_that_needs_a_source_names_those_that_do_not(stills):
    experiment = stills("cat:a cat:b")
    for method in ("acr-hr", "dsis", "dscqs", "ccr"):
        experiment.adopt(METHODS[method])
        (problem,) = readiness.assess(experiment).problems
        assert problem.startswith("2 clips have no source: a.png, b.png.")
        assert problem.endswith("ACR, or pair comparison within scenes.")
