import pytest

from assessments.methods import RATING_SCALES
from assessments.models import Experiment, Trial, Vote
from assessments.queue import check_copies
from assessments.viewing import messages, readiness
from testbed.experiments import draft
from testbed.questions import THREE, on_scale


def answer(one, played, first, further):
    return one.post(played[0], "vote", playback=played[1], values=[first], further=further, log=one.LOG)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("7", [1, 7], [0, 8, 6.5]),
        ("9", [1, 9], [0, 10]),
        ("11", [0, 10], [-1, 11, 0.5]),
        ("continuous", [0, 61.3, 100], [-0.1, 100.1]),
    ],
)
def test_a_vote_is_checked_against_the_experiments_scale(opened, viewer, name, good, bad):
    one = viewer(opened(**on_scale(name)))
    played = one.play()
    assert {one.vote(played, value).json()["code"] for value in bad} == {"off_scale"}
    for value in good:
        one.vote(one.play(), value)
    assert list(Vote.objects.order_by("pk").values_list("value", flat=True)) == good


def test_an_answer_is_stored_whole_and_once_or_not_at_all(opened, viewer):
    one = viewer(opened(own_questions=THREE, **on_scale("11")))
    played, whole = one.play(), {"realism": 0, "match": 10}
    broken = [None, {}, [0, 10], {"realism": 0}, whole | {"other": 1}, whole | {"match": None}, whole | {"match": "1"}]
    assert {answer(one, played, 5, each).json()["code"] for each in broken} == {"not_whole"}
    assert answer(one, played, 5, whole | {"match": 11}).json()["code"] == "off_scale"
    assert not Vote.objects.exists()
    assert not Trial.objects.exclude(state=Trial.State.PENDING).exists()
    assert [answer(one, played, 5, whole).status_code for _ in range(2)] == [200, 200]
    assert answer(one, played, 5, whole | {"match": 9}).json()["code"] == "already_voted"
    assert list(Vote.objects.values_list("value", "further")) == [(5, whole)]


def test_one_question_takes_a_vote_from_an_earlier_release_and_no_further_answer(opened, viewer):
    one = viewer(opened())
    played = one.play()
    assert answer(one, played, 4, {"realism": 3}).json()["code"] == "not_whole"
    assert one.vote(played, 4).status_code == 200
    assert answer(one, played, 4, {}).status_code == 200
    assert Vote.objects.get().further == {}


def test_each_question_has_its_time_in_the_vote_and_in_the_plan(opened, viewer):
    experiment = opened(own_questions=THREE, vote_max_seconds=10)
    assert messages.configuration(viewer(experiment).observer)["voteMaxMs"] == 30_000
    plan = readiness.assess(experiment)
    # Four clips of 0.5 s, each after 0.8 s of grey. The quickest answer is taken to need 2 s.
    assert (plan.shortest_seconds, plan.longest_seconds) == pytest.approx((4 * 7.3, 4 * 31.3))


@pytest.mark.parametrize(
    ("method", "chosen", "problem"),
    [
        ("acr", {"scale_high": 6}, "nor another that the player can show"),
        ("ccr", on_scale("7"), "nor another that the player can show"),
        ("dscqs", {"own_questions": THREE}, "DSCQS can ask only one"),
    ],
)
def test_what_the_player_cannot_show_is_not_opened(made, method, chosen, problem):
    assert problem in " ".join(readiness.assess(draft(made, method, **chosen)).problems)


@pytest.mark.parametrize("name", RATING_SCALES)
def test_a_trap_names_only_what_the_scale_offers(made, name):
    scale = RATING_SCALES[name]
    signs = {each.sign for each in check_copies.wanted(draft(made, checks=["trap"], **on_scale(name)))}
    assert signs == ({"up", "down"} if scale.is_continuous else {str(place) for place in scale.places})


def test_one_who_joined_before_the_scale_was_changed_gets_the_new_one(opened, viewer):
    one = viewer(experiment := opened())
    asking = one.state()["asking"]
    readiness.change_state(experiment, Experiment.State.DRAFT)
    Experiment.objects.filter(pk=experiment.pk).update(own_questions=THREE, **on_scale("9"))
    experiment.refresh_from_db()
    readiness.change_state(experiment, Experiment.State.OPEN)
    configuration = one.client.get(one.base).context["configuration"]
    assert [len(each["labels"]) for each in configuration["questions"]] == [9, 9, 9]
    assert one.state()["asking"] == configuration["asking"]
    assert configuration["asking"] != asking
