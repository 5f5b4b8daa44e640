from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import OperationalError, connection

from assessments.models import Observer, Playback, Trial, Vote
from assessments.results.loading import load_study
from assessments.viewing.wording import wording
from testbed.experiments import link


def test_a_vote_is_refused_if_too_soon_off_the_scale_or_for_another_trial(opened, viewer):
    experiment = opened()
    one, other = viewer(experiment), viewer(experiment)
    assert one.vote(one.play(wait=False), 3).json()["code"] == "too_soon"
    played = one.play()
    for values in ([0], [6], [2.5], [True], ["3"], [None], [3, 3], [], [float("nan")]):
        assert one.vote(played, *values).json()["code"] == "off_scale"
    following = one.state()["trials"][1]["key"]
    assert one.vote((following, played[1]), 3).json()["code"] == other.vote(played, 3).json()["code"] == "wrong_trial"
    assert one.post(following, "start").json()["code"] == "moved_on"
    assert not Vote.objects.exists()


def test_a_vote_sent_again_or_from_many_threads_is_stored_once_and_never_edited(opened, viewer):
    one = viewer(opened())
    played = one.play()

    def send(_):
        try:
            return one.vote(played, 4).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(send, range(6))) == {200}
    assert one.vote(played, 2).json()["code"] == "already_voted"
    assert Vote.objects.get().value == 4
    with pytest.raises(TypeError, match="never edited"):
        Vote.objects.get().save()


def test_a_vote_on_its_way_is_kept_when_the_experiment_closes(lab, opened, viewer):
    one = viewer(experiment := opened())
    played = one.play()
    lab.post(f"{experiment.get_absolute_url()}state/", {"state": "closed"})
    assert one.vote(played, 5).status_code == 200
    assert one.state() == {"status": "closed"}
    lab.post(f"{experiment.get_absolute_url()}state/", {"state": "draft"})
    experiment.refresh_from_db()
    assert (experiment.state, Vote.objects.count()) == ("closed", 1)


def test_a_trial_is_repeated_twice_at_most_and_a_flawed_vote_is_left_out(opened, viewer):
    experiment = opened(clips_per_observer=1)
    one, other = viewer(experiment), viewer(experiment)
    for _ in range(3):
        trial, playback = one.play()
        one.post(trial, "void", playback=playback, fault="stall")
    assert (one.state()["status"], Trial.objects.get(key=trial).state) == ("done", "flagged")
    other.vote(other.play(), 3, log={"phases": [{"show": "a", "frames": 10, "dropped": 1}]})
    assert [len(load_study(experiment, with_flawed=each)[0].votes.value) for each in (False, True)] == [0, 1]


def test_a_link_reaches_only_its_observers_present_media_and_can_be_revoked(lab, opened, viewer):
    experiment = opened()
    one, other = viewer(experiment), viewer(experiment)
    keys = Trial.objects.filter(session__observer=one.observer).order_by("order").values_list("key", flat=True)
    assert [one.client.head(f"{one.base}trials/{key}/media/a").status_code for key in keys] == [200, 200, 404, 404]
    assert other.client.get(f"{other.base}trials/{keys[0]}/media/a").status_code == 404
    played = one.play()
    lab.post(f"{experiment.get_absolute_url()}observers/{one.observer.pk}/change/", {"action": "revoke"})
    assert one.vote(played, 3).status_code == one.client.get(one.base).status_code == 404
    lab.post(f"{experiment.get_absolute_url()}link/")
    assert one.client.get(link(experiment)).status_code == 404
    assert other.state()["status"] == "trial"


def test_media_is_served_in_ranges(opened, viewer):
    one = viewer(opened())
    url = one.state()["trials"][0]["media"]["a"]["url"]
    whole = one.client.get(url).getvalue()
    for header, part in (("bytes=10-19", whole[10:20]), ("bytes=-7", whole[-7:]), ("bytes=50-", whole[50:])):
        response = one.client.get(url, headers={"Range": header})
        assert (response.status_code, response.getvalue()) == (206, part)
    assert one.client.get(url, headers={"Range": f"bytes={len(whole)}-"}).status_code == 416


def test_enrolment_is_throttled_for_an_address_but_voting_is_not(client, opened, viewer, settings):
    settings.ENROLMENTS_PER_ADDRESS, experiment = 3, opened()
    room = [viewer(experiment) for _ in range(3)]
    assert client.post(link(experiment), {"agree": "on"}, HTTP_X_FORWARDED_FOR="192.0.2.1").status_code == 429
    assert client.post(link(experiment), {"agree": "on"}, REMOTE_ADDR="192.0.2.1").status_code == 302
    assert room[0].rate_all(3).state()["status"] == "done"


def test_erasing_an_observer_leaves_nothing_of_them(lab, opened, viewer):
    experiment = opened()
    gone, _ = viewer(experiment).rate_all(1), viewer(experiment).rate_all(5)
    lab.get(f"{experiment.get_absolute_url()}report/")
    lab.post(f"{experiment.get_absolute_url()}observers/{gone.observer.pk}/change/", {"action": "erase", "sure": "on"})
    assert (Observer.objects.count(), Playback.objects.count(), experiment.cached_reports.count()) == (1, 4, 0)
    assert set(Vote.objects.values_list("value", flat=True)) == {5}


def test_a_full_disk_is_named_and_the_vote_can_be_sent_again(opened, viewer, monkeypatch):
    one = viewer(opened())
    played = one.play()

    def fail(*_, **__):
        raise OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(Vote, "save", fail)
        response = one.vote(played, 3)
    assert response.status_code == 507
    assert b"disk is full" in response.content
    assert one.vote(played, 3).status_code == 200
    assert Vote.objects.count() == 1


def test_both_languages_say_the_same_things():
    english, japanese = (
        {(part, key) for part, words in wording(each).items() for key in words} for each in ("en", "ja")
    )
    assert english == japanese
