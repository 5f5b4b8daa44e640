import json
from datetime import timedelta
from functools import partial
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext

from assessments.models import Observer, Trial
from assessments.models.tallies import Share, Tally
from assessments.results.aim import follow_aims
from assessments.results.loading import load_study
from assessments.results.method_facts import load_record
from assessments.viewing import enrolment
from assessments.viewing.counting import standing, tally
from assessments.viewing.readiness import change_state
from testbed import experiments, panels

MADE = ["gold", "trap"]


@pytest.fixture
def start(lab):
    return partial(panels.without_media, lab.user)


def silent_for(one, minutes):
    Observer.objects.filter(pk=one.observer.pk).update(seen_at=F("seen_at") - timedelta(minutes=minutes))


def state_after_upkeep(experiment):
    follow_aims()
    experiment.refresh_from_db()
    return experiment.state


def miss(one, misses):
    while one.state()["status"] == "trial":
        trial = Trial.objects.get(key=(played := one.play())[0])
        right = (trial.check_copy.named or 1) if trial.check_copy else 3
        is_missed = bool(trial.check_copy) and misses > 0
        misses -= is_missed
        one.vote(played, (1 if right == 5 else 5) if is_missed else right)
    return one


def paragraph(lab, experiment):
    return lab.get(f"{experiment.get_absolute_url()}report/").context["report"]["paragraph"]


@pytest.fixture
def nearly_done(start, viewer):
    """Its aim is met, while one observer has yet to begin rating."""
    experiment = start(aim=2, follows_aim=True, completion_code="C0DE")
    panels.add_panel(experiment, 20, 4)
    late = viewer(experiment)
    follow_aims()
    return experiment, late


def test_a_met_aim_admits_nobody_more_until_it_is_raised(client, lab, nearly_done):
    experiment, _ = nearly_done
    assert client.post(experiments.link(experiment), {"agree": "on"}).status_code == 403
    assert "admits nobody more while the aim is met" in lab.get(experiment.get_absolute_url()).text
    experiment.aim = 0.1
    experiment.save()
    assert client.post(experiments.link(experiment), {"agree": "on"}).status_code == 302


def test_whoever_holds_a_place_may_finish_and_gets_the_code(nearly_done):
    experiment, late = nearly_done
    silent_for(late, 59)
    assert state_after_upkeep(experiment) == "open"
    assert late.rate_all(3).state()["code"] == "C0DE"
    assert state_after_upkeep(experiment) == "closed"


def test_it_closes_once_the_last_observer_has_left(nearly_done):
    experiment, late = nearly_done
    silent_for(late, 61)
    assert state_after_upkeep(experiment) == "closed"


def test_a_vote_whose_hidden_reference_got_none_holds_no_place(start, viewer):
    one = viewer(experiment := start("acr-hr", votes_per_clip=1, strict_timing=True))
    assert enrolment.places_left(experiment) == 0
    while one.state()["status"] == "trial":
        trial, playback = played = one.play()
        if Trial.objects.get(key=trial).clip.name == "scene0":
            one.post(trial, "void", playback=playback, fault="missed")
        else:
            one.vote(played, 3)
    assert enrolment.places_left(experiment) == 2


def test_one_miss_is_forgiven_in_a_short_test_and_the_paragraph_says_so(lab, start, viewer):
    experiment = start(checks=MADE)
    for misses in (1, 2):
        miss(viewer(experiment), misses)
    assert list(Observer.objects.values_list("verdict", flat=True)) == ["accepted", "rejected"]
    assert "each observer was allowed 1 miss among them" in paragraph(lab, experiment)


def test_the_upgrade_keeps_a_stricter_verdict_says_so_and_fills_the_tally(lab, start, viewer):
    earlier = miss(viewer(experiment := start(checks=MADE)), 1)
    Observer.objects.update(verdict="rejected", failed={"gold": "One miss."}, allowance=None)
    Tally.objects.all().delete()
    migration = import_module("assessments.migrations.0016_allowances")
    for operation in migration.Migration.operations:
        operation.code(apps, None)
    lab.get(experiment.get_absolute_url())  # whose first reader fills it
    assert Tally.objects.get().sums == {"votes": 4, "voters": 1}
    miss(viewer(experiment), 1)
    assert [each.decision for each in standing.standings(experiment).values()] == ["rejected", "accepted"]
    assert "were none for 1 observer, 1 for 1 observer" in paragraph(lab, experiment)
    assert "their verdict stands" in lab.get(f"{experiment.get_absolute_url()}observers/{earlier.observer.pk}/").text


def test_an_excluded_observers_display_is_not_described_but_their_votes_stay_in_the_sureal_file(lab, start, viewer):
    experiment = start()
    for width in (1920, 800):
        one = viewer(experiment).rate_all(4)
        one.observer.sessions.update(display={"width": width, "height": 600, "refresh_hz": 60})
    Observer.objects.filter(pk=one.observer.pk).update(exclusion_reason="a colleague")
    assert "Displays were 1920×600 at 60 Hz (1 observer)." in paragraph(lab, experiment)
    assert load_record(experiment).measured.playbacks == 4
    data = json.loads(lab.get(f"{experiment.get_absolute_url()}report/sureal.json").content)
    assert {name for clip in data["dis_videos"] for name in clip["os"]} == {"observer 001"}
    assert sorted(data["not_accepted"]["observer 002"]) == [[clip.name, 4] for clip in load_study(experiment)[0].clips]


def test_a_large_experiments_intervals_are_worked_out_apart_and_say_how_old_they_are(lab, start, viewer):
    panels.add_panel(experiment := start("acr", 4, 10), 60, 40)
    address = experiment.get_absolute_url()
    assert "intervals are being worked out." in lab.get(address).text
    follow_aims()
    assert lab.get(address).context["intervals"].is_current
    (one := viewer(experiment)).vote(one.play(), 3)
    assert "That was with 2,160 votes that count" in lab.get(address).text
    follow_aims()
    assert lab.get(address).context["intervals"].votes == 2161


def test_reading_an_unchanged_tally_reads_no_vote_and_a_vote_touches_no_tally(start, viewer):
    one = viewer(experiment := start(checks=["haste"], clips_per_observer=2))
    played = one.play()
    with CaptureQueriesContext(connection) as voting:
        one.vote(played, 3)
    assert not [each for each in voting if "assessments_tally" in each["sql"] or "assessments_share" in each["sql"]]
    assert tally.totals(experiment).votes == 1
    with CaptureQueriesContext(connection) as reading:
        tally.totals(experiment)
    assert not [each for each in reading if "assessments_vote" in each["sql"]]


def test_going_back_to_a_draft_frees_every_place(opened, viewer):
    viewer(experiment := opened(votes_per_clip=1))
    assert enrolment.places_left(experiment) == 0
    for state in ("draft", "open"):
        change_state(experiment, state)
    assert enrolment.places_left(experiment) == 4


def test_nothing_of_an_erased_observer_stays_in_the_tally(lab, start, viewer):
    one = viewer(experiment := start()).rate_all(3)
    tally.totals(experiment)
    lab.post(f"{experiment.get_absolute_url()}observers/{one.observer.pk}/change/", {"action": "erase", "sure": "on"})
    assert (Share.objects.count(), Tally.objects.get().sums) == (0, {})
