"""Storage that is down or silent, and a disk with no room."""

import os
import shutil
import threading
import time
from collections import namedtuple
from importlib import reload

import pytest

from assessments.jobs import running, upkeep
from assessments.material import intake, storage
from assessments.models import Job, Measurement, StoredFile
from testbed import experiments, outages


@pytest.fixture
def store(settings, monkeypatch):
    from vqweb import settings as site

    with outages.store() as relay:
        for name, value in (relay.settings | {"VQWEB_S3_SILENCE_SECONDS": "1"}).items():
            monkeypatch.setenv(name, value)
        settings.STORAGES = reload(site).STORAGES
        shutil.rmtree(settings.SCRATCH_DIR / "fetched", ignore_errors=True)
        yield relay


@pytest.mark.parametrize("state", ["down", "silent"])
def test_a_job_waits_out_an_outage_and_a_page_names_it(lab, made, store, state):
    draft = experiments.draft(made, owner=lab.user)
    assert b"PUT " in store.requests
    assert b"checksum" not in store.requests.lower()
    store.state = state
    running.run((job := draft.jobs.first()).pk)
    job.refresh_from_db()
    assert (job.state, job.crashes) == ("queued", 0)
    assert "the media storage does not answer" in lab.get(draft.get_absolute_url()).text
    page = lab.get(f"{draft.clips.last().get_absolute_url()}file")
    assert page.status_code == 503
    assert "the media storage does not answer" in page.text
    store.state = "up"
    running.work_through(draft)
    assert (Measurement.objects.count(), Job.objects.count()) == (4, 0)


def test_a_silent_store_holds_up_no_vote_and_is_tidied_later(opened, viewer, store, tmp_path):
    watching = viewer(opened())
    played = watching.play()
    (path := tmp_path / "unused").write_bytes(b"unused")
    with storage.stored(path) as content:
        sha256 = content.sha256
    store.state = "silent"
    (tidying := threading.Thread(target=upkeep._tidy_apart)).start()
    while StoredFile.objects.filter(pk=sha256).exists():
        time.sleep(0.02)
    assert watching.vote(played, 3).status_code == 200
    assert tidying.is_alive()
    tidying.join()
    store.state = "up"
    with pytest.raises(OSError, match="still deleting"), storage.stored(path):
        pass
    storage.release_unused()
    with pytest.raises(FileNotFoundError):
        storage.open_stored(sha256)
    with storage.stored(path):
        assert storage.open_stored(sha256).read() == b"unused"


def test_jobs_leave_the_last_of_the_disk_to_votes(lab, made, monkeypatch):
    draft = experiments.draft(made, owner=lab.user)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(10**6))
        running.run((job := draft.jobs.first()).pk)
    job.refresh_from_db()
    assert (job.state, job.error) == ("queued", "It waits, since the server's disk is full.")


def test_a_disk_with_no_hard_links_will_do(lab, made, store, monkeypatch, tmp_path):
    from vqweb.environment import kept_secret

    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    assert kept_secret(tmp_path / "secret") == kept_secret(tmp_path / "secret") != ""
    running.work_through(draft := experiments.draft(made, owner=lab.user))
    assert Measurement.objects.count() == 4
    intake.delete_experiment(draft)
    assert not StoredFile.objects.exists()
