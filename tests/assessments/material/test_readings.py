"""A clip's choice of how it is paired, and the experiment's switch."""

import shutil

import av
import numpy as np
import pytest

from assessments.jobs.running import work_through
from assessments.material import intake, making
from assessments.models import Experiment
from assessments.results.method_facts import asked_readings
from assessments.viewing.readiness import change_state
from metrics.conditions.steps import Step
from metrics.media import pairing
from metrics.media.files import MediaFile
from metrics.media.picture import to_frame
from metrics.media.read import read_pictures
from testbed import experiments, material
from tests.assessments.material.test_generations import Owner


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two clips that start two frames into their source."""
    folder, pictures = tmp_path_factory.mktemp("late"), list(material.panning(12))
    for kind in ("sources", "clips"):
        (folder / kind).mkdir()
    material.lossless(folder / "sources" / "moss.mkv", pictures)
    for name, crf in (("a", 20), ("b", 26)):
        material.coded(folder / "clips" / f"moss_{name}.mp4", pictures[2:], crf)
    return folder


@pytest.fixture
def owner(lab, folder):
    work_through(draft := experiments.draft(folder, owner=lab.user, **experiments.QUICK))
    return Owner(lab, draft)


def plain_psnr(folder, offset):
    sources, clips = (
        list(read_pictures(MediaFile.of(folder / each))) for each in ("sources/moss.mkv", "clips/moss_a.mp4")
    )
    errors = [np.mean((a.luma.astype(float) - b.luma) ** 2) for a, b in zip(sources[offset:], clips, strict=False)]
    return np.mean(10 * np.log10(255**2 / np.array(errors)))


def offsets(experiment):
    """Of each clip's pairing, which its playback copy must share."""
    work_through(experiment)
    clips = list(experiment.clips.filter(is_reference=False))
    assert all(clip.playback_copy.aligned == clip.aligned for clip in clips)
    return [clip.aligned["offset"] for clip in clips]


def choose(owner, reading, name="moss_a.mp4"):
    return owner.client.post(
        owner.experiment.clips.get(name=name).get_absolute_url(), {"reading": reading}, follow=True
    )


def test_a_clip_as_stored_gets_the_plain_number_and_its_neighbour_is_left_alone(owner, folder):
    assert owner.numbers()["moss_a.mp4", "psnr"] == pytest.approx(plain_psnr(folder, 2))
    choose(owner, "stored")
    assert {job.clip.name for job in owner.experiment.jobs.all()} == {"moss_a.mp4"}
    assert offsets(owner.experiment) == [0, 2]
    assert owner.numbers()["moss_a.mp4", "psnr"] == pytest.approx(plain_psnr(folder, 0))
    assert asked_readings(owner.experiment) == [
        "At the experimenter's choice, 1 clip was compared as stored, by the time stamps and tags, with no correction "
        "(moss_a.mp4)."
    ]


def test_a_clips_own_choice_wins_over_the_switch_and_both_survive_a_copy(owner):
    owner.set(as_stored="on")
    assert offsets(owner.experiment) == [0, 0]
    choose(owner, "corrected")
    assert offsets(owner.experiment) == [2, 0]
    copy = intake.copy_experiment(owner.experiment, "Copy", None)
    intake.realign(copy, copy.clips.all())
    assert offsets(copy) == [2, 0]


def test_a_form_that_is_saved_as_it_stands_leaves_the_clip_to_the_switch(owner):
    choose(owner, "corrected")
    owner.set(as_stored="on")
    assert offsets(owner.experiment) == [0, 0]


def test_as_found_is_passed_on(owner, monkeypatch):
    asked, align = [], pairing.align

    def noting(*files, **options):
        asked.append((options["as_stored"], options["as_found"]))
        return align(*files, **options)

    monkeypatch.setattr(pairing, "align", noting)
    choose(owner, "found")
    work_through(owner.experiment)
    assert asked == [(False, True)]


def test_votes_freeze_both_but_allow_measuring_again_as_stored(owner, viewer, folder):
    change_state(owner.experiment, "open")
    viewer(owner.experiment).rate_all(3)
    assert "frozen" in choose(owner, "stored").text
    owner.set(as_stored="on")
    assert offsets(owner.experiment) == [2, 2]
    owner.measure_again(begin=2, as_stored=True)
    owner.use(2)
    assert owner.numbers()["moss_a.mp4", "psnr"] == pytest.approx(plain_psnr(folder, 0))


def test_going_back_to_a_draft_shows_the_clips_as_they_are_measured(owner):
    change_state(owner.experiment, "open")
    owner.measure_again(begin=2, as_stored=True)
    owner.use(2)
    change_state(owner.experiment, "draft")
    assert offsets(owner.experiment) == [0, 0]
    assert not owner.experiment.generations.exists()


def test_a_clip_that_was_made_here_is_never_corrected(owner):
    making.order_clips(owner.experiment, owner.experiment.sources.all(), [(Step("h264", 30),)])
    work_through(owner.experiment)
    made = owner.experiment.clips.get(recipe__isnull=False)
    assert made.reading_under(False) == "stored"
    assert (made.alignment.frames, made.alignment.notes) == (12, ())


def test_add_takes_the_switch(cli, lab, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "set")
    (tmp_path / "set" / "list.csv").write_text("clip,source\nmoss_a.mp4,moss.mkv\n")
    cli("add", tmp_path / "set" / "list.csv", "--name", "Plain", "--as-stored", "--metrics", "psnr")
    assert offsets(Experiment.objects.get()) == [0]


def test_a_stream_that_states_no_frame_rate_has_its_bit_rate_at_its_sources(lab, tmp_path):
    pictures = list(material.panning(10))
    for kind in ("sources", "clips"):
        (tmp_path / kind).mkdir()
    material.lossless(tmp_path / "sources/moss.mkv", pictures, 50)
    with av.open(bare := tmp_path / "clips/moss_bare.265", "w", format="hevc") as container:
        width, height = pictures[0].size
        options = {"x265-params": "log-level=0:vui-timing-info=0"}
        stream = container.add_stream("libx265", 50, options=options, width=width, height=height)
        for frame in [*map(to_frame, pictures), None]:
            container.mux(stream.encode(frame))
    work_through(draft := experiments.draft(tmp_path, owner=lab.user, metrics=["psnr"]))
    clip = draft.clips.get(is_reference=False)
    assert clip.kbps == pytest.approx(bare.stat().st_size * 8 / 1000 / (10 / 50))
    assert "at 50 frames/s, since the file states no frame rate" in lab.get(clip.get_absolute_url()).text
