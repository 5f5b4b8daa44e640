"""Tests whose clips have no source, or only a scene's name."""

import numpy as np
import pytest
from django.urls import reverse
from PIL import Image
from scipy import ndimage

from assessments.analysis.analyse import analyse
from assessments.analysis.sources import source_codes
from assessments.interchange.files import open_file
from assessments.interchange.votes import Answers
from assessments.jobs.running import work_through
from assessments.material import intake
from assessments.methods import METHODS
from assessments.models import Experiment, Measurement, Source, Trial, Vote
from assessments.results.importing import import_votes
from assessments.results.loading import load_study
from assessments.results.method_facts import load_record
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


def shown(observer, role):
    trials = Trial.objects.filter(session__observer=observer, role=role)
    return sorted(trials.values_list("clip__name", "other__name"), key=str)


def test_the_overview_names_a_clip_that_matched_no_source_and_the_metrics_that_it_lacks(lab, made, tmp_path):
    experiment = experiments.draft(made, "acr", lab.user)
    intake.add_clip(experiment, MediaFile(made / "clips/moss_crf24.mp4", "typo.mp4"))
    work_through(experiment)
    text = lab.get(experiment.get_absolute_url()).text
    assert "5 clips: 4 from 2 sources, and 1 with no source." in text
    assert "1 clip has a name that matches no source: typo.mp4." in text
    assert text.count("PSNR needs a source, and 1 clip has none.") == 1
    study = load_study(experiment)[0]
    covered = {metric.label: int(np.isfinite(metric.values).sum()) for metric in study.metrics}
    assert covered == {"PSNR": 4, "SI": 1, "TI": 1, "Bit rate": 5}
    assert sum("PSNR needs a source" in note for note in study.notes) == 1
    assert sorted(np.bincount(source_codes(study.clips, np.arange(5), []))) == [1, 2, 2]
    assert lab.get(experiment.clips.get(name="typo.mp4").get_absolute_url()).status_code == 200


def test_the_training_shows_each_picked_clip_once_and_checks_need_no_source(stills, viewer):
    experiment = stills("a b c", training_trials=3, checks=["gold", "trap"])
    experiment.clips.exclude(name="b.png").update(is_for_training=True)
    readiness.change_state(experiment, Experiment.State.OPEN)
    observer = viewer(experiment).rate_all(1).observer
    assert shown(observer, "training") == [("a.png", None), ("c.png", None)]
    assert [len(shown(observer, role)) for role in ("test", "gold", "trap")] == [3, 2, 2]


@pytest.mark.parametrize("design", ["complete", "active"])
def test_pairs_stay_within_scenes_that_have_no_reference(stills, viewer, design):
    checks = ["gold"] if design == "complete" else []
    experiment = stills("cat:a cat:b dog:c dog:d", "pairs", pair_design=design, checks=checks)
    readiness.change_state(experiment, Experiment.State.OPEN)
    observer = viewer(experiment).rate_all(1).observer
    assert sorted(map(sorted, shown(observer, "test"))) == [["a.png", "b.png"], ["c.png", "d.png"]]
    assert [first == second for first, second in shown(observer, "gold")] == [True, True] * len(checks)
    experiment.observers.update(accepted_by_hand=True)  # always choosing A, they may have missed both golds
    scores = analyse(load_study(experiment)[0]).scores.score
    assert [scores[:2].sum(), scores[2:].sum()] == pytest.approx([0, 0], abs=1e-6)


def test_pairs_name_the_clips_that_have_no_partner(stills):
    problems = readiness.assess(stills("a cat:b", "pairs")).problems
    assert [each.partition(".png")[0] for each in problems] == [
        "1 clip has no source or scene: a",
        "1 clip has no other in the same scene: b",
    ]


def rated(experiment, viewer):
    readiness.change_state(experiment, Experiment.State.OPEN)
    for vote in (2, 4):
        viewer(experiment).rate_all(vote)
    return experiment.get_absolute_url()


def test_no_source_is_inferred_for_uploads_nor_for_their_votes_read_back(lab, stills, viewer):
    experiment = stills("cat_dawn cat_dusk dog_dawn dog_dusk")
    address = rated(experiment, viewer)
    studies = [load_study(experiment)[0]]
    for name in ("votes.csv", "sureal.json"):
        file = open_file(lab.get(reverse("download", args=[experiment.pk, name])).content, name)
        answers = Answers(experiment.method, experiment.scale)
        copy = Experiment.objects.start(name, experiment.method, lab.user)
        import_votes(copy, file.votes_to_import(answers), answers)
        studies.append(load_study(copy)[0])
    notes = []
    assert [source_codes(each.clips, np.arange(4), notes) for each in studies] == [None] * 3
    assert notes == []
    assert "source left out" not in lab.get(f"{address}report/metrics/").text


def test_formats_are_no_codecs_until_the_owner_names_some(lab, stills, viewer):
    experiment = stills("cat:a cat:b")
    experiment.clips.filter(name="a.png").update(codec="jpeg")
    address = rated(experiment, viewer)
    assert "codecs" not in lab.get(f"{address}codecs/").context
    assert lab.get(f"{address}report/scores/").context["report"]["rate_plots"] == []
    experiment.clips.filter(name="a.png").update(contestant="mine")
    assert "codecs" in lab.get(f"{address}codecs/").context


def test_pairs_in_scenes_train_on_the_picked_and_speak_of_no_reference(lab, stills, viewer):
    experiment = stills("cat:a cat:b cat:c dog:d dog:e", "pairs", training_trials=1, stabilising_trials=0)
    experiment.clips.filter(name__in=["a.png", "c.png"]).update(is_for_training=True)
    readiness.change_state(experiment, Experiment.State.OPEN)
    observer = viewer(experiment).rate_all(1).observer
    assert [sorted(each) for each in shown(observer, "training")] == [["a.png", "c.png"]]
    page = lab.get(f"{experiment.get_absolute_url()}report/")
    assert page.text.count("share no scale.") == 1
    assert "through their references" not in page.text
    assert "after 1 training trial that did not count" in page.context["report"]["paragraph"]


def test_a_rotation_is_among_the_conversions(lab, tmp_path):
    experiment, flags = experiments.draft(tmp_path, "acr", lab.user), Image.Exif()
    flags[274] = 6
    Image.fromarray(material.texture(64, 48)).save(tmp_path / "a.jpg", exif=flags)
    intake.add_clip(experiment, MediaFile.of(tmp_path / "a.jpg"))
    work_through(experiment)
    assert load_record(experiment).conversions["It was turned as its orientation flag asks."] == 1
