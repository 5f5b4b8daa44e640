import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from assessments.jobs.running import work_through
from assessments.models import PlaybackCopy, Trial, Vote
from assessments.viewing.readiness import assess
from testbed import experiments

WORTH = {"mkv": 2, "24.mp4": 1, "40.mp4": 0}


def worth(clip):
    return next(value for end, value in WORTH.items() if clip.name.endswith(end))


def choose_all(one):
    while one.state()["status"] == "trial":
        trial = Trial.objects.get(key=(played := one.play())[0])
        assert one.vote(played, int(worth(trial.clip) > worth(trial.other))).status_code == 200
    return one


def scores(lab, experiment):
    report = lab.get(f"{experiment.get_absolute_url()}report/scores/").context["report"]
    return {row["name"]: row["score"] for row in report["clips"]}


def test_each_observer_gets_every_pair_and_two_observers_get_it_on_both_sides(opened, viewer):
    experiment = opened("pairs", training_trials=2)
    one, _ = viewer(experiment), viewer(experiment)
    shown = list(Trial.objects.filter(role="test").values_list("clip", "other", "clip__source", "other__source"))
    assert len(set(shown)) == len(shown) == 12
    assert all(row[2] == row[3] and row[0] != row[1] for row in shown)
    assert not any(word in json.dumps(one.state()) for word in ("moss", "sand", "crf", "reference"))
    played = one.play()
    assert [one.vote(played, each).status_code for each in (2, 0.5, -1, 0, 0)] == [400, 400, 400, 200, 200]


def test_a_subset_of_pairs_is_shared_out_evenly(opened, viewer):
    experiment = opened("pairs", clips_per_observer=2)
    for _ in range(6):
        viewer(experiment)
    assert list(Counter(map(frozenset, Trial.objects.values_list("clip", "other"))).values()) == [2] * 6


def test_votes_become_scores_and_both_exports_bring_them_back(lab, opened, viewer, made):
    experiment = opened("pairs", training_trials=1, aim=0.3)
    for _ in range(3):
        choose_all(viewer(experiment))
    found, base = scores(lab, experiment), experiment.get_absolute_url()
    assert 0 == found["moss.mkv"] > found["moss_crf24.mp4"] > found["moss_crf40.mp4"]
    for page in ("", "plan/", "codecs/", "report/preferences/?name=2", "report/observers/", "report/report.html"):
        assert lab.get(base + page).status_code == 200
    conditions_only = lab.get(f"{base}codecs/").content.decode()
    assert all(each in conditions_only for each in ("Two codecs are needed", "share no scale", "Difference (JOD)"))
    assert lab.get(f"{base}observers/{experiment.observers.first().pk}/").status_code == 200
    assert "shown one after the other" in lab.get(f"{base}report/method/").context["report"]["paragraph"]
    for name in ("votes.csv", "sureal.py"):
        again = experiments.draft(made, "pairs", lab.user)
        file = SimpleUploadedFile(name, lab.get(f"{base}report/{name}").content)
        lab.post(lab.post(f"{again.get_absolute_url()}import/", {"votes": file}).url, {"import": ""})
        assert scores(lab, again) == pytest.approx(found)
        assert again.clips.count() == 6
    lab.post(f"{base}delete/", {"sure": "delete"})
    assert Vote.objects.count() == 2 * 18


def test_a_table_of_conditions_finds_the_experiments_own_clips(lab, made):
    experiment = experiments.draft(made, "pairs", lab.user)
    file = SimpleUploadedFile("v.csv", b"user,scene,a,b,a_chosen\n1,Moss,raw,CRF24,1\n2,Moss,CRF24,raw,1\n")
    lab.post(
        lab.post(f"{experiment.get_absolute_url()}import/", {"votes": file}).url, {"import": "", "reference": "raw"}
    )
    assert scores(lab, experiment) == pytest.approx({"moss.mkv": 0, "moss_crf24.mp4": 0}, abs=1e-6)


def test_active_sampling_chooses_late_for_many_at_once_and_never_changes_a_pair(opened, viewer):
    experiment = opened("pairs", pair_design="active", clips_per_observer=6, training_trials=1)
    room = [viewer(experiment) for _ in range(4)]
    keys = [each["key"] for each in room[0].state()["trials"]]
    promised = list(Trial.objects.filter(key__in=keys).values_list("key", "clip", "other"))
    assert Trial.objects.filter(role="test").exclude(other=None).count() == 1
    room[1].vote(room[1].play(), 1)
    trial, playback = room[1].play()
    room[1].post(trial, "void", playback=playback, fault="stall")

    def take_part(one):
        try:
            choose_all(one)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(take_part, room))
    assert list(Trial.objects.filter(key__in=keys).values_list("key", "clip", "other")) == promised
    rows = Trial.objects.filter(role="test", vote__isnull=False).values_list("session__observer", "clip", "other")
    assert len({(who, frozenset(pair)) for who, *pair in rows}) == 24, "nobody has a pair twice while there are others"


def test_what_cannot_be_shown_as_asked_stops_the_experiment_opening(lab, made):
    work_through(experiment := experiments.draft(made, "pairs", lab.user, pair_showing="flip"))
    assert "Flipping in place is for stills" in assess(experiment).problems[0]
    experiment.pair_showing = "ab"
    assert not assess(experiment).problems
    assert "a screen of 320×96" in " ".join(assess(experiment).warnings)
    experiment.delivery = "remote"
    PlaybackCopy.objects.filter(clip__name="moss_crf24.mp4").update(frames=9)
    first, second = assess(experiment).problems
    assert "only with exact delivery" in first
    assert "cannot be locked to it side by side: moss_crf24.mp4" in second
