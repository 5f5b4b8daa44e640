"""What is done about a worker, and said about its jobs, on a clock that the test turns."""

from dataclasses import dataclass
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db.models import F
from django.utils import timezone

from assessments.jobs import minding, running
from assessments.models import Job, Observer, Playback
from assessments.queue import yielding
from testbed import experiments


@dataclass
class Process:
    has_started: bool = True
    is_yielding: bool = False
    is_left_low: bool = False
    restarts: int = 0

    def is_ready(self):
        return self.has_started

    def restart(self):
        self.restarts += 1


@pytest.fixture
def draft(lab, made):
    return experiments.draft(made, owner=lab.user)


@pytest.fixture
def minder():
    found = minding.Minder("prepare@here", "prepare")
    found.process = Process()
    return found


@pytest.fixture
def after(minder, draft, monkeypatch):
    """Lets that many seconds pass, and gives the number of restarts so far."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(minding, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def look(seconds):
        clock.now += seconds
        Job.objects.update(touched_at=F("touched_at") - timedelta(seconds=seconds))
        minder.look()
        return minder.process.restarts

    return look


def test_a_worker_that_takes_no_job_is_restarted_with_growing_patience(after):
    assert [after(seconds) for seconds in (0, 24, 2, 49, 2)] == [0, 0, 1, 1, 2]


def test_a_worker_that_takes_jobs_is_left_alone(after, draft):
    for job in draft.jobs.order_by("pk")[:3]:
        assert after(30) == 0
        running.run(job.pk)


def test_a_worker_is_not_deaf_until_it_has_started(after, minder):
    minder.process.has_started = False
    assert [after(0), after(500)] == [0, 0]
    minder.process.has_started = True
    assert [after(3), after(24), after(2)] == [0, 0, 1]


def test_a_worker_that_never_finishes_starting_is_restarted(after, minder):
    minder.process.has_started = False
    assert [after(0), after(601)] == [0, 1]


def test_a_broker_that_is_down_is_named_and_is_no_fault_of_the_worker(after, lab, draft, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(minding, "send", lambda _: False)
        assert [after(6), after(100), after(1)] == [0, 0, 0]
        assert "The broker, which hands jobs to the workers, cannot" in lab.get(draft.get_absolute_url()).text
    assert after(6) == 0
    assert lab.get("/health").json()["queues"] == {"prepare": "ready", "measure": "no worker"}


def test_a_worker_left_at_low_priority_is_replaced_once_its_job_is_done(after, minder, draft):
    first, second = draft.jobs.order_by("pk")[:2]
    minder.process.is_left_low = True
    Job.objects.filter(pk=first.pk).update(state="running", worker=minder.name)
    assert [after(3), after(3)] == [0, 0]
    first.delete()
    Job.objects.filter(pk=second.pk).update(state="running", worker=minder.name)
    assert after(3) == 1
    assert Job.objects.values_list("state", "crashes").get(pk=second.pk) == ("queued", 0)


def test_a_worker_left_at_low_priority_first_finishes_all_that_share_a_pass(after, minder, draft):
    first, second = draft.jobs.order_by("pk")[:2]
    minder.process.is_left_low = True
    Job.objects.filter(pk__in=[first.pk, second.pk]).update(state="running", worker=minder.name)
    assert after(3) == 0
    first.delete()
    assert after(3) == 0
    second.delete()
    assert after(3) == 1


@pytest.mark.parametrize("page", ["", "clips/"])
def test_the_pages_say_why_a_job_waits(minder, lab, draft, made, page):
    def shown():
        minder.look()
        return lab.get(draft.get_absolute_url() + page).text

    assert "No worker is running." in lab.get(draft.get_absolute_url() + page).text
    minder.process.has_started = False
    assert "A worker is starting." in shown()
    minder.process.has_started = True
    assert "A worker is starting." not in shown()
    other = experiments.draft(made).jobs.first()
    Job.objects.filter(pk=other.pk).update(state="running", worker=minder.name)
    assert "Other jobs come first." in shown()
    minder.process.is_yielding = True
    assert "only spare processor time while an observer is in a test." in shown()
    yielding.hold(60)
    assert "Paused while an observer watches" in shown()


def test_an_observer_is_in_a_test_from_consent_through_a_long_showing_until_they_fall_quiet(opened, viewer):
    experiment, long_ago = opened(), timezone.now() - timedelta(minutes=3)
    assert not yielding.is_anyone_in_a_test()
    observer = viewer(experiment)
    assert yielding.is_anyone_in_a_test()
    played = observer.play()
    Observer.objects.update(seen_at=long_ago)
    Playback.objects.update(started_at=long_ago)
    assert yielding.is_anyone_in_a_test()
    observer.vote(played, 3)
    Observer.objects.update(seen_at=long_ago)
    assert not yielding.is_anyone_in_a_test()


def test_reports_keep_their_share_unless_the_observer_is_on_this_machine(monkeypatch):
    monkeypatch.setattr(yielding, "is_anyone_in_a_test", lambda: True)
    audience = yielding.Audience()
    audience.look()
    assert [audience.outranks(queue) for queue in ("prepare", "measure")] == [False, True]
    yielding.hold(5)
    assert audience.outranks("prepare")
    yielding.release()
    assert audience.outranks("prepare")  # between two showings
