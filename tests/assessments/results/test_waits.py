"""The waits between trials, in the report and the raw votes. The votes and logs are made up."""

import csv
import io

import pytest

from assessments.models import Trial, ViewingSession
from assessments.reporting.waits import Pace, Wait, departures, summarise

P910 = Pace(longest=10, questions=1, shortest=0, lead_in=0.8)


@pytest.mark.parametrize(
    ("wait", "pace", "ending"),
    [
        (Wait(9.9, 1), P910, None),
        (Wait(10.8, 9.9), P910, None),
        (Wait(10.3, 1), P910, "10 s in 1 of 1 wait (100 %), because the player did not have the next trial ready"),
        (Wait(10.3, 1, may_hold_a_pause=True), P910, "ready or was paused"),
        (Wait(14.8, 14), P910, "because voting took that long"),
        (Wait(40, 14), P910, "next trial ready"),
        (Wait(15, 1), Pace(11, 1, 15, 0.8), "11 s in 1 of 1 wait (100 %), because voting took that long"),
        (Wait(25, 24), Pace(10, 3, 0, 0.8), None),
        (Wait(31, 4), Pace(10, 3, 0, 0.8), "for each of 3 questions in 1 of 1 wait (100 %), because the player"),
    ],
)
def test_a_long_wait_is_put_down_to_its_cause(wait, pace, ending):
    found = list(departures(summarise([wait], pace)))
    assert [ending in each for each in found] == [True] if ending else found == []


def vote_after(one, rest, voting=2, **more):
    log = one.LOG | {"rest_ms": 1000 * rest, "vote_ms": 1000 * voting} | more
    assert one.vote(one.play(), 3, log=log).status_code == 200


def exported_waits(lab, experiment):
    text = lab.get(f"{experiment.get_absolute_url()}report/votes.csv").content.decode("utf-8-sig")
    return [row.get("wait_seconds") for row in csv.DictReader(io.StringIO(text))]


def method(lab, experiment):
    return lab.get(f"{experiment.get_absolute_url()}report/method/").context["report"]


def test_the_report_gives_the_waits_and_names_the_causes(lab, opened, viewer):
    one, beside = viewer(experiment := opened()), viewer(experiment)
    for rest, voting in ((500, 2), (3, 13), (13.8, 2), (30, 2)):
        vote_after(one, rest, voting, paused=0)
        vote_after(beside, 99, 1, paused=1)
    report = method(lab, experiment)
    assert "13.8 s at the median, 28.4 s at the 95th percentile and 30.0 s at most (3 waits," in report["paragraph"]
    assert (
        "the grey between trials was longer than the standard's 10 s in 2 of 3 waits (66.7 %), 1 because the player "
        "did not have the next trial ready and 1 because voting took that long"
    ) in report["departures"]
    assert exported_waits(lab, experiment) == ["", "3.0", "13.8", "30.0", "", "", "", ""]
    assert ">13.8</td>" in lab.get(f"{experiment.get_absolute_url()}observers/{one.observer.pk}/").text


def test_an_older_log_loses_its_waits_after_training_a_void_and_a_break(lab, opened, viewer):
    one = viewer(experiment := opened(training_trials=1))
    vote_after(one, 60)
    vote_after(one, 60)
    trial, playback = one.play()
    one.post(trial, "void", playback=playback, fault="stall", log=one.LOG | {"rest_ms": 3000})
    vote_after(one, 60)
    vote_after(one, 4)
    second = ViewingSession.objects.create(observer=one.observer, number=2)
    Trial.objects.filter(state=Trial.State.PENDING).update(session=second)
    vote_after(one, 600)
    assert [each for each in exported_waits(lab, experiment) if each] == ["4.0"]
    assert "grey between trials was longer" not in method(lab, experiment)["paragraph"]


def test_no_wait_is_given_where_none_was_logged(lab, opened, viewer):
    viewer(experiment := opened()).rate_all(3)
    assert "between trials" not in method(lab, experiment)["paragraph"]
    assert set(exported_waits(lab, experiment)) == {None}
