import csv
import io
from collections import Counter
from datetime import timedelta

import av
import numpy as np
import pytest
from django.db.models import F
from PIL import Image

from assessments.analysis.scores.crowd_checks import CHECKS
from assessments.jobs.running import work_through
from assessments.material import storage
from assessments.models import Experiment, Observer, Playback, Trial
from assessments.models.check_copies import CheckCopy
from assessments.results.loading import load_study
from assessments.viewing.readiness import assess
from metrics.media.convert import to_rgb8
from testbed import experiments, material

MADE = ["gold", "trap"]


def careful(trial):
    if trial.check_copy:
        return trial.check_copy.named or 1
    return 4 if "crf24" in trial.clip.name else 2


def take_part(one, choose=careful, trials=100):
    while (trials := trials - 1) >= 0 and one.state()["status"] == "trial":
        played = one.play()
        assert one.vote(played, choose(Trial.objects.get(key=played[0]))).status_code == 200
    return one


def report(lab, experiment):
    return lab.get(f"{experiment.get_absolute_url()}report/observers/").context["report"]


def test_nothing_but_its_pictures_tells_a_gold_or_trap_from_another_trial(opened, viewer, tmp_path):
    folder = material.small_set(tmp_path, (24, 28), frames=40, size=(320, 192))
    one, seen = viewer(opened("acr", folder, checks=MADE, delivery="remote")), {"test": [], "gold": [], "trap": []}
    while (state := one.state())["status"] == "trial":
        told, trial = state["trials"][0], Trial.objects.get(key=state["trials"][0]["key"])
        response = one.client.get(told["media"]["a"].pop("url"))
        data, headers = response.getvalue(), dict(response.headers) | {"Content-Length": ""}
        frames = [each.to_ndarray(format="gray") for each in av.open(io.BytesIO(data)).decode(video=0)]
        started = one.post(told.pop("key"), "start").json()
        seen[trial.role].append((str([told, headers, list(state), list(started), len(frames)]), len(data), frames))
        one.vote(one.play(), careful(trial))
    assert {role: len(each) for role, each in seen.items()} == {"test": 4, "gold": 2, "trap": 2}
    assert len({row[0] for each in seen.values() for row in each}) == 1
    sizes = [row[1] for row in seen["test"]]
    assert all(0.6 * min(sizes) < row[1] < 1.4 * max(sizes) for role in MADE for row in seen[role])

    def nearest(frames, at):
        return min(np.abs(frames[at].astype(int) - row[2][at]).mean() for row in seen["test"])

    assert all(nearest(row[2], 0) > 15 for row in seen["gold"])
    assert all(max(nearest(row[2], 5), nearest(row[2], 35)) < 8 < nearest(row[2], 20) for row in seen["trap"])


@pytest.mark.parametrize("method", ["dsis-1", "ccr", "pairs"])
def test_where_two_are_shown_the_made_clip_stands_against_the_source(opened, viewer, method):
    experiment = opened(method, checks=["gold"], pair_design="active", delivery="packed", allow_near_lossless=True)
    one = viewer(experiment)
    while (state := one.state())["status"] == "trial":
        trial, is_second = Trial.objects.get(key=state["trials"][0]["key"]), False
        if trial.check_copy:
            urls = [each["url"] for each in state["trials"][0]["media"].values()]
            sizes = [len(one.client.get(url).getvalue()) for url in urls]
            is_second = bool(sizes.index(trial.check_copy.file.size))
            assert sizes[not is_second] == trial.clip.source.clips.get(is_reference=True).playback_copy.file.size
            assert (
                len(one.client.get(urls[is_second] + "?as=near-lossless").getvalue()) == trial.check_copy.near_file.size
            )
        one.vote(one.play(), {"dsis-1": 1, "ccr": -3 if is_second else 3, "pairs": int(is_second)}[method])
    assert Observer.objects.get().verdict == "accepted"
    assert Trial.objects.filter(role="gold").count() == 2


def test_the_rejected_do_not_count_anywhere_until_they_are_overruled(lab, opened, viewer, cli, tmp_path):
    experiment = opened(checks=MADE, completion_code="C0DE")
    base, good = experiment.get_absolute_url(), take_part(viewer(experiment))
    bad = take_part(viewer(experiment), lambda trial: 5 if trial.role != "trap" else careful(trial))
    take_part(viewer(experiment), trials=6)
    assert bad.state() == good.state(), "the observer is not told"
    Observer.objects.update(participant_id=F("id"))
    for number, each in enumerate(Observer.objects.all(), 1):
        Observer.objects.filter(pk=each.pk).update(platform={"assignment": f"A{number}", "hit": "H1"})
    found = report(lab, experiment)
    assert [(row["n"], row["score"]) for row in found["clips"]] == [(1, 4), (1, 2)] * 2
    assert [(row["rejected"], row["by_hand"]) for row in found["observers"]] == [(False, False), *[(True, False)] * 2]
    assert "Of 3 observers who began, 1 was accepted" in found["paragraph"]
    assert "(gold trials 1, trap trials 0)" in found["paragraph"]
    rows = list(csv.DictReader(io.StringIO(lab.get(f"{base}observers/decisions.csv").content.decode("utf-8-sig"))))
    assert [(row["decision"], row["Approve"], row["Reject"], row["AssignmentId"]) for row in rows] == [
        ("accepted", "x", "", "A1"),
        ("rejected", "", "They did not rate the wrecked clip as bad in 2 of 2 gold trials.", "A2"),
        ("under way", "", "", "A3"),
    ]
    assert lab.get(f"{base}observers/accepted.txt").content.decode() == f"{good.observer.pk}\n"

    def scores_read_back():
        files = [tmp_path / name for name in ("votes.csv", "sureal.json")]
        for file in files:
            file.write_bytes(lab.get(f"{base}report/{file.name}").content)
        return [sorted(row["score"] for row in cli("analyse", file, "--json")["stimuli"]) for file in files]

    assert scores_read_back() == [[2, 2, 4, 4]] * 2
    assert (tmp_path / "votes.csv").read_text().count("mp4 (gold)") >= 4, "no sum by clip can take them in"
    lab.post(f"{base}observers/{bad.observer.pk}/change/", {"action": "accept"})
    lab.post(f"{base}observers/{good.observer.pk}/change/", {"action": "exclude", "reason": "a colleague"})
    found = report(lab, experiment)
    assert {row["score"] for row in found["clips"]} == {5}
    assert "accepted 1 against the checks" in found["paragraph"]
    assert lab.get(f"{base}observers/accepted.txt").content.decode() == f"{bad.observer.pk}\n"
    assert scores_read_back() == [[5] * 4] * 2, "the exports follow the experimenter's decisions, as the report does"


def test_a_rejected_or_abandoned_place_is_offered_again_until_every_clip_has_its_share(client, opened, viewer):
    experiment = opened(checks=MADE, clips_per_observer=2, votes_per_clip=2)
    room = [viewer(experiment) for _ in range(4)]

    def is_full():
        return client.get(experiments.link(experiment)).status_code == 403

    assert is_full()
    assert client.post(experiments.link(experiment), {"agree": "on"}).status_code == 403
    take_part(room[0]), take_part(room[1]), take_part(room[2], lambda trial: 5), take_part(room[3], trials=5)
    take_part(viewer(experiment))
    assert is_full()
    assert room[0].client.post(experiments.link(experiment), {"number": "1"}).url == room[0].base
    Observer.objects.update(seen_at=F("seen_at") - timedelta(minutes=61))
    take_part(viewer(experiment))
    study = load_study(experiment)[0]
    assert is_full()
    assert list(Counter(study.votes.clip[~np.isin(study.votes.observer, list(study.excluded))]).values()) == [2] * 4


def test_haste_is_judged_by_the_servers_clock_whatever_the_player_says(opened, viewer, tmp_path):
    one = viewer(opened("acr", material.small_set(tmp_path, (24, 30, 36)), checks=["haste"]))
    while one.state()["status"] == "trial":
        played = one.play(wait=False)
        Playback.objects.filter(key=played[1]).update(started_at=F("started_at") - timedelta(seconds=0.5))
        one.vote(played, 3, log=one.LOG | {"vote_ms": 3000})
    assert list(Observer.objects.get().failed) == ["haste"]


def test_a_voided_check_comes_again_and_a_browser_that_vanishes_at_the_end_is_still_judged(opened, viewer):
    one = viewer(experiment := opened(checks=MADE, clips_per_observer=1))
    while Trial.objects.filter(state="pending").exists():
        trial, playback = one.play()
        one.post(trial, "void", playback=playback, fault="hidden")
    assert Playback.objects.count() == 15
    assert Observer.objects.get().verdict == ""
    load_study(experiment)
    assert Observer.objects.get().failed == {
        "unfinished": "Only 0 of their 1 test trials have a vote on clean playback."
    }


def test_nobody_passes_a_check_by_never_answering_it(opened, viewer):
    one = viewer(opened(checks=MADE, strict_timing=True))
    while one.state()["status"] == "trial":
        trial, playback = played = one.play()
        if Trial.objects.get(key=trial).role == "trap":
            one.post(trial, "void", playback=playback, fault="missed")
        else:
            one.vote(played, 1)
    assert "0 of their 2 trap trials" in Observer.objects.get().failed["unfinished"]


def test_excluding_the_rejected_by_hand_keeps_them_out_of_the_exports(lab, opened, viewer):
    one = take_part(viewer(experiment := opened(checks=MADE)), lambda trial: 5)
    base = experiment.get_absolute_url()
    lab.post(f"{base}observers/{one.observer.pk}/change/", {"action": "exclude", "reason": "a script"})
    assert not lab.get(f"{base}report/sureal.json").json()["dis_videos"]
    votes = csv.DictReader(io.StringIO(lab.get(f"{base}report/votes.csv").content.decode("utf-8-sig")))
    assert [row["not_accepted"] for row in votes] == ["True"] * 8


@pytest.mark.parametrize("is_still", [False, True], ids=["video", "still"])
def test_a_made_clip_has_the_size_and_the_headers_of_the_copies_beside_it(opened, tmp_path, is_still):
    for kind in ("sources", "clips"):
        (tmp_path / kind).mkdir()
    frames = list(material.panning(30, (320, 192)))
    if is_still:
        for name in ("sources/moss.png", "clips/moss_q.jpg"):
            Image.fromarray(to_rgb8(frames[0])).save(tmp_path / name)
    else:
        for name in ("sources/moss.mkv", "clips/moss_same.mkv"):
            material.lossless(tmp_path / name, frames)
    opened("acr", tmp_path, checks=MADE, delivery="remote")

    def header(file):
        with storage.local_path(file.sha256) as path, av.open(str(path)) as container:
            return container.streams.video[0].codec_context.extradata

    copies = list(CheckCopy.objects.all())
    assert len(copies) == 6
    assert all(header(each.file) == header(each.model.file) for each in copies)
    assert [each.file.size / each.model.file.size for each in copies] == pytest.approx(
        [1] * 6, abs=0.03 if is_still else 0.25
    )


def test_the_preset_turns_the_checks_on_and_their_clips_follow_the_settings(lab, made):
    lab.post("/experiments/new/", {"name": "Crowd", "method": "ccr", "crowd": "on"})
    assert Experiment.objects.values_list("checks", "delivery").get() == (list(CHECKS), "remote")
    work_through(experiment := experiments.draft(made, "acr", lab.user))

    def save(**changes):
        form = lab.get(address := f"{experiment.get_absolute_url()}settings/").context["form"]
        values = {field.name: field.value() for field in form if field.value() is not None}
        assert lab.post(address, values | changes).status_code == 302
        experiment.refresh_from_db()

    save(checks=MADE)
    assert assess(experiment).problems == ["7 gold and trap clips are yet to be made."]
    work_through(experiment)
    save(method_name="pairs", pair_showing="ab")
    work_through(experiment)
    assert sorted(CheckCopy.objects.values_list("sign", flat=True)) == ["", "", "1", "2"]
    assert (experiment.delivery, assess(experiment).problems) == ("packed", [])
    lab.post(f"{experiment.get_absolute_url()}preview/")
    lab.post(f"{experiment.get_absolute_url()}delete/")
    assert not CheckCopy.objects.exists()
