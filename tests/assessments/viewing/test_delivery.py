"""Which copies an experiment keeps and sends, and what the experimenter is told of them."""

import threading

import pytest

from assessments.jobs.running import work_through
from assessments.material import intake
from assessments.models import Experiment, PlaybackCopy
from assessments.queue import yielding
from assessments.queue.scheduling import schedule
from assessments.viewing.readiness import change_state
from testbed import experiments


def copies(experiment):
    return set(PlaybackCopy.objects.filter(clip__experiment=experiment).values_list("pk", "content_type", "version"))


def test_an_experiment_with_votes_keeps_its_old_copies_and_a_draft_gets_new_ones(opened, viewer):
    voted, unvoted = opened(), opened()
    viewer(voted).rate_all(3)
    PlaybackCopy.objects.update(version=1, content_type="video/webm")
    before = copies(voted), copies(unvoted)
    draft = intake.copy_experiment(voted, "again", None)
    for experiment in (voted, unvoted, draft):
        schedule(experiment)
        work_through(experiment)
    assert (copies(voted), copies(unvoted)) == before
    change_state(unvoted, Experiment.State.DRAFT)
    work_through(unvoted)
    for experiment in (draft, unvoted):
        assert {row[1:] for row in copies(experiment)} == {("video/mp4", 2), ("video/x-vqweb-packed", 2)}
    observer = viewer(voted)
    assert observer.client.get(observer.state()["trials"][0]["media"]["a"]["url"])["Content-Type"] == "video/webm"


def test_the_overview_gives_the_bytes_that_a_trial_really_takes(lab, opened, viewer):
    experiment = opened("dscqs")
    observer, sizes = viewer(experiment), []
    while (state := observer.state())["status"] == "trial":
        sizes.append(
            sum(len(observer.client.get(each["url"]).getvalue()) for each in state["trials"][0]["media"].values())
        )
        observer.vote(observer.play(), 50, 50)
    costs = lab.get(experiment.get_absolute_url()).context["costs"]
    assert costs.load.most == max(sizes)
    assert costs.load.waits[2] == pytest.approx(8 * max(sizes) / 25e6, rel=0.1)
    assert costs.copy_bytes == sum(each.file.size for each in PlaybackCopy.objects.all()) < costs.disk_bytes


def test_a_stream_is_packed_on_request_to_the_bytes_of_a_stored_packed_copy(opened, viewer):
    sent = []
    for delivery, form in (("exact", "?as=packed"), ("packed", "")):
        observer = viewer(opened(delivery=delivery, seed=1))
        sent.append(observer.client.get(observer.state()["trials"][0]["media"]["a"]["url"] + form).getvalue())
    assert sent[0].startswith(b"VQPF")
    assert sent[0] == sent[1]


def test_near_lossless_copies_are_sent_only_where_allowed(opened, viewer):
    experiment = opened("dsis-1", allow_near_lossless=True)
    observer = viewer(experiment)
    address = observer.state()["trials"][0]["media"]["a"]["url"] + "?as=near-lossless"
    assert observer.client.get(address).getvalue()[4:8] == b"ftyp"
    Experiment.objects.update(allow_near_lossless=False)
    assert observer.client.get(address).status_code == 404
    assert not observer.client.get(f"{observer.base}rehearsal").json()["nearLossless"]


def test_workers_wait_for_an_observer_on_their_own_machine_only(lab, opened, viewer, made):
    observer, draft = viewer(opened()), experiments.draft(made)
    trial = observer.state()["trials"][0]["key"]
    for address in ("192.0.2.1", "127.0.0.1"):  # the first is reserved for examples, and nothing is sent to it
        assert not yielding.is_held()
        body = {"display": {"width": 1920}}
        observer.client.post(f"{observer.base}trials/{trial}/start", body, "application/json", REMOTE_ADDR=address)
    worker = threading.Thread(target=work_through, args=[draft])
    worker.start()
    worker.join(1.5)
    assert not draft.sources.exclude(probed=None).exists()
    assert b"Paused while an observer watches" in lab.get(draft.get_absolute_url()).content
    observer.rate_all(3)
    worker.join(60)
    assert not draft.jobs.exists()
