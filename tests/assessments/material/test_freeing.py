"""Freeing a closed experiment's packed copies, and making them again."""

import hashlib
import shutil
from collections import namedtuple
from dataclasses import replace

import pytest
from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.storage import storages
from django.urls import reverse

from assessments.jobs import repacking, running
from assessments.material import freeing, intake, storage
from assessments.models import Experiment, Job, PlaybackCopy, StoredFile
from assessments.models.check_copies import CheckCopy
from assessments.operations.backup import restore_backup, write_backup
from assessments.queue import freed_copies
from assessments.queue.scheduling import schedule
from assessments.results.method_facts import load_record
from assessments.viewing.readiness import change_state
from testbed import experiments

Usage = namedtuple("Usage", "free")


@pytest.fixture
def closed(opened, viewer):
    """With two packed references, and one observer's votes."""
    experiment = opened("dsis")
    viewer(experiment).rate_all(3)
    change_state(experiment, "closed")
    return experiment


def hashes(experiment):
    return [copy.file_id for copy in freed_copies.held(experiment)]


def on_disk(sha256):
    return storages["default"].exists(storage.storage_name(sha256))


def press(lab, experiment, action):
    lab.post(reverse("packed-copies", args=[experiment.pk]), {"action": action})


def free(lab, experiment):
    press(lab, experiment, "free")
    running.work_through(experiment)


def ask_for(lab, experiment, state):
    lab.post(reverse("change-state", args=[experiment.pk]), {"state": state})
    experiment.refresh_from_db()


def overview(lab, experiment):
    return lab.get(experiment.get_absolute_url()).content.decode()


def change_the_pictures(monkeypatch):
    """As an upgrade of the scaler might."""
    shown = repacking.shown_pictures

    def brighter(*arguments):
        return (replace(each, planes=(each.planes[0] + 1, *each.planes[1:])) for each in shown(*arguments))

    monkeypatch.setattr(repacking, "shown_pictures", brighter)


def test_freed_copies_leave_the_disk_and_come_back_the_same_before_it_opens(lab, closed):
    before, record = hashes(closed), load_record(closed)
    exports = [f"{closed.get_absolute_url()}report/{name}" for name in ("votes.csv", "scores.csv", "report.html")]
    exported = [lab.get(each).getvalue() for each in exports]
    assert len(before) == 2
    free(lab, closed)
    assert not any(map(on_disk, before))
    assert [copy.file.stands_for for copy in freed_copies.freed(closed)] == before
    assert load_record(closed) == record
    assert [lab.get(each).getvalue() for each in exports] == exported
    schedule(closed)
    assert not closed.jobs.exists()
    with pytest.raises(intake.Refused, match="2 packed copies were freed"):
        change_state(closed, "open")

    ask_for(lab, closed, "open")
    running.run(closed.jobs.first().pk)
    closed.refresh_from_db()
    assert closed.state == "closed"
    assert "opens by itself" in overview(lab, closed)
    running.work_through(closed)
    closed.refresh_from_db()
    assert closed.state == "open"
    assert [hashlib.sha256(storage.open_stored(each).read()).hexdigest() for each in hashes(closed)] == before
    assert load_record(closed) == record


def test_a_clips_page_offers_to_make_its_freed_copy_again(lab, closed):
    free(lab, closed)
    clip = freed_copies.freed(closed)[0].clip
    playback = reverse("playback-copy", args=[closed.pk, clip.pk])
    assert b"was freed" in lab.get(clip.get_absolute_url()).content
    assert lab.get(playback).status_code == 404
    lab.post(reverse("remake-copy", args=[closed.pk, clip.pk]))
    running.work_through(closed)
    assert lab.get(playback).getvalue().startswith(b"VQPF")
    assert len(freed_copies.freed(closed)) == 1


def test_what_cannot_be_made_again_is_kept_and_the_page_says_why(lab, closed, monkeypatch):
    before = hashes(closed)
    PlaybackCopy.objects.filter(file=before[0]).update(aligned=None)
    change_the_pictures(monkeypatch)
    free(lab, closed)
    assert all(map(on_disk, before))
    assert freeing.summary(closed).freeable_bytes == 0
    assert "lost the pairing" in overview(lab, closed)
    assert "gives other bytes" in overview(lab, closed)


def test_a_copy_whose_clip_is_lost_is_kept(lab, closed):
    copy = freed_copies.held(closed)[0]
    storages["default"].delete(storage.storage_name(copy.clip.media.file_id))
    free(lab, closed)
    assert hashes(closed) == [copy.file_id]
    assert not closed.jobs.exists()


def test_a_copy_that_comes_out_otherwise_is_shown_only_on_the_experimenters_word(lab, closed, monkeypatch):
    before = hashes(closed)
    free(lab, closed)
    change_the_pictures(monkeypatch)
    ask_for(lab, closed, "open")
    running.work_through(closed)
    closed.refresh_from_db()
    assert closed.state == "closed"
    assert hashes(closed) == []
    assert "not what earlier observers saw" in overview(lab, closed)
    press(lab, closed, "accept")
    running.work_through(closed)
    closed.refresh_from_db()
    assert closed.state == "open"
    assert [copy.first_sha256 for copy in freed_copies.held(closed)] == before
    assert "2 playback copies were freed, and came out otherwise" in load_record(closed).departures[-1]
    assert "came out otherwise" not in str(load_record(intake.copy_experiment(closed, "Copy", lab.user.pk)).departures)


def test_a_file_stays_until_its_last_user_frees_it(lab, closed):
    before, other = hashes(closed), intake.copy_experiment(closed, "Copy", lab.user.pk)
    assert freeing.summary(closed).freeable_bytes == 0
    free(lab, closed)
    assert all(map(on_disk, before))
    change_state(other, "closed")
    assert freeing.summary(other).freeable_bytes == sum(StoredFile.objects.get(pk=each).size for each in before)
    free(lab, other)
    assert not any(map(on_disk, before))


def test_a_draft_makes_them_again_by_itself(lab, closed):
    before = hashes(closed)
    free(lab, closed)
    running.work_through(copy := intake.copy_experiment(closed, "Copy", lab.user.pk))
    assert hashes(copy) == before
    assert hashes(closed) == []
    intake.delete_experiment(copy)
    intake.delete_experiment(closed)
    assert not StoredFile.objects.exists()


def test_opening_while_a_copy_is_checked_keeps_it(lab, closed, monkeypatch):
    before, check = hashes(closed), repacking._why_kept

    def open_meanwhile(*arguments):
        found = check(*arguments)
        ask_for(lab, closed, "open")
        return found

    monkeypatch.setattr(repacking, "_why_kept", open_meanwhile)
    free(lab, closed)
    assert closed.state == "open"
    assert hashes(closed) == before
    press(lab, closed, "free")
    assert not closed.jobs.exists()


def test_a_download_and_a_vote_in_flight_outlast_the_freeing(lab, opened, viewer):
    watching = viewer(experiment := opened("dsis"))
    played, copy = watching.play(), freed_copies.held(experiment)[0]
    download = lab.get(reverse("playback-copy", args=[experiment.pk, copy.clip_id]))
    change_state(experiment, "closed")
    free(lab, experiment)
    assert hashlib.sha256(download.getvalue()).hexdigest() == copy.file_id
    assert watching.vote(played, 3).status_code == 200


def test_gold_and_trap_clips_are_freed_too(lab, made):
    experiment = experiments.ready(made, "acr", lab.user, delivery="packed", checks=["gold", "trap"])
    before = list(CheckCopy.objects.order_by("pk").values_list("file", flat=True))
    change_state(experiment, "closed")
    free(lab, experiment)
    assert len(before) >= 4
    assert not any(map(on_disk, before))
    ask_for(lab, experiment, "draft")
    running.work_through(experiment)
    assert list(CheckCopy.objects.order_by("pk").values_list("file", flat=True)) == before


def test_a_streams_packed_twin_is_dropped_with_no_check(lab, closed, tmp_path):
    (path := tmp_path / "twin").write_bytes(b"twin")
    with storage.stored(path) as twin:
        PlaybackCopy.objects.filter(clip__is_reference=False).update(packed_file=twin)
    press(lab, closed, "free")
    assert not on_disk(twin.sha256)


def test_a_full_disk_can_be_freed_and_a_copy_that_fills_it_waits_and_leaves_nothing(lab, closed, monkeypatch):
    room = iter([10**12] * 4)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: Usage(0))
        free(lab, closed)
        assert hashes(closed) == []
        press(lab, closed, "remake")
        patch.setattr(shutil, "disk_usage", lambda _: Usage(next(room, 0)))
        running.run(closed.jobs.first().pk)
        assert "disk is full" in overview(lab, closed)
    assert not list(settings.SCRATCH_DIR.rglob("*.vqpf"))
    running.work_on(Job.objects.all())
    assert len(hashes(closed)) == 2


def test_a_backup_holds_the_record_and_misses_nothing(lab, closed, tmp_path):
    before = hashes(closed)
    free(lab, closed)
    assert write_backup(tmp_path / "site.zip") == []
    intake.delete_experiment(closed)
    User.objects.all().delete()
    restore_backup(tmp_path / "site.zip")
    restored = Experiment.objects.get()
    assert hashes(restored) == []
    freeing.remake(restored)
    running.work_through(restored)
    assert hashes(restored) == before
