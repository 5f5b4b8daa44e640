"""What an upgrade does to measurements, and where a doubtful pairing is marked."""

from dataclasses import replace

import pytest

from assessments.jobs import running
from assessments.material import intake
from assessments.models import Measurement, PlaybackCopy
from assessments.queue.scheduling import schedule
from assessments.results.loading import load_study
from assessments.viewing import readiness
from metrics.media.files import MediaFile
from metrics.registry import METRICS
from testbed import experiments, material

FIRST_KEYS = ("layout", "clip_layout", "frames", "offset", "step", "notes")


def scores():
    return sorted(Measurement.objects.values_list("clip__name", "score"))


@pytest.fixture(params=["pairing", "metric"])
def upgrade(request, monkeypatch):
    """Leaves the experiment as an earlier release would have, with every PSNR 1 dB off."""

    def age(experiment):
        if request.param == "metric":
            monkeypatch.setitem(METRICS, "psnr", replace(METRICS["psnr"], version=2))
        for clip in experiment.clips.all() if request.param == "pairing" else ():
            clip.aligned = {key: clip.aligned[key] for key in FIRST_KEYS}
            clip.save()
        for each in Measurement.objects.all():
            each.score += 1
            each.save()
        schedule(experiment)
        running.work_through(experiment)

    return age


def test_a_draft_is_measured_anew(lab, made, upgrade):
    running.work_through(draft := experiments.draft(made, owner=lab.user))
    true = scores()
    upgrade(draft)
    assert scores() == true
    assert "Measure again" not in lab.get(draft.get_absolute_url()).text


def test_votes_keep_their_numbers_until_the_owner_takes_the_new_ones(lab, opened, viewer, upgrade):
    viewer(experiment := opened()).rate_all(3)
    true, copies = scores(), list(PlaybackCopy.objects.values())
    upgrade(experiment)
    published = [(name, score + 1) for name, score in true]
    (metric,) = load_study(experiment)[0].metrics
    assert scores() == published
    assert metric.version == "version 1"
    assert list(metric.values) == [s for _, s in published]
    address = f"{experiment.get_absolute_url()}clips/again/"
    assert address in lab.get(experiment.get_absolute_url()).text
    lab.post(address)
    assert "still being measured" in lab.post(address, {"use": 2, "turn": 1}, follow=True).text
    running.work_through(experiment)
    page = lab.get(address).text
    assert scores() == published
    assert "<b>4 of 4</b>" in page
    assert f"{published[0][1]:.2f} → <b>{true[0][1]:.2f}" in page
    for turn, (number, wanted) in enumerate([(2, true), (1, published), (2, true)], 1):
        lab.post(address, {"use": number, "turn": turn})
        assert scores() == wanted
        assert list(PlaybackCopy.objects.values()) == copies
    assert address + '">Measure again' not in lab.get(experiment.get_absolute_url()).text


def test_a_doubt_is_marked_wherever_the_numbers_are_used(lab, made, tmp_path):
    draft, pictures = experiments.draft(made, owner=lab.user), list(material.panning())
    stranger = material.coded(tmp_path / "moss_other.mp4", material.panning(seed=9), 30, 20)
    lossy = material.coded(tmp_path / "moss_lossy.mp4", pictures[:4] + pictures[6:], 20, 20)
    for path in (stranger, lossy):
        intake.add_clip(draft, MediaFile.of(path))
    running.work_through(draft)
    assert lab.get(f"{draft.get_absolute_url()}clips/").text.count("Pairing in doubt") == 1
    for said in (readiness.assess(draft).warnings, load_study(draft)[0].notes):
        assert any("in doubt" in each and "moss_other.mp4" in each for each in said)
    page = lab.get(draft.clips.get(name="moss_lossy.mp4").get_absolute_url())
    assert "paired with 2 source frames, from frame 5" in page.text
    assert page.context["map_plots"][0]["data"][0]["y"] == [1, 2, 3, 4, 4, 4, 5, 6, 7, 8]
