"""What the overview says of the disk, and of the whole test's size."""

import shutil
from collections import namedtuple

import pytest

from assessments.jobs import running
from assessments.material import outages, room
from assessments.models import Job, PlaybackCopy
from assessments.viewing import costs
from assessments.viewing.readiness import change_state
from testbed import experiments

RAW = 160 * 96 * 1.5 * 10


def leave(monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(outages.LEFT_FOR_VOTES + free))


@pytest.fixture
def probed(lab, made):
    experiment = experiments.draft(made, "dsis", lab.user, allow_near_lossless=False)
    running.work_on(experiment.jobs.filter(kind=Job.Kind.PROBE))
    return experiment


def test_the_need_is_known_once_clips_are_probed_and_gone_once_copies_are_made(lab, probed, monkeypatch):
    streams = sum(clip.info.coded_bytes for clip in probed.clips.filter(is_reference=False))
    assert room.need(probed) == room.Need(2 * RAW / 2 + streams, 0)
    assert not room.warnings(probed)
    leave(monkeypatch, 100_000)
    assert "will not hold this experiment: it has 100\xa0kB free" in lab.get(probed.get_absolute_url()).text
    running.work_through(probed)
    assert not room.warnings(probed)


def test_its_own_packed_copies_set_the_estimate(opened):
    experiment = opened("dsis", allow_near_lossless=False)
    gone, left = PlaybackCopy.objects.filter(clip__is_reference=True)
    gone.delete()
    assert room.need(experiment).certain == left.file.size


def test_what_only_some_stations_need_is_a_warning_that_can_be_overruled(lab, made, monkeypatch):
    experiment = experiments.ready(made, "dsis", lab.user, allow_near_lossless=False)
    PlaybackCopy.objects.filter(clip__is_reference=False).update(packed_size=500_000)
    leave(monkeypatch, 1_000_000)
    assert room.need(experiment) == room.Need(0, 2_000_000)
    assert "may not hold" in room.warnings(experiment)[0]
    change_state(experiment, "open")
    assert experiment.state == "open"


def test_nothing_is_said_of_a_storage_whose_room_is_unknown(probed, monkeypatch, settings):
    leave(monkeypatch, 0)
    settings.STORAGES = settings.STORAGES | {"default": {"BACKEND": "django.core.files.storage.InMemoryStorage"}}
    assert room.warnings(probed) == []


def test_the_whole_test_counts_each_file_once(opened):
    load = costs.costs(opened("dsis")).load
    assert load.whole == sum(copy.file.size for copy in PlaybackCopy.objects.all())
    assert load.whole_waits[1] == pytest.approx(8 * load.whole / 94e6)
