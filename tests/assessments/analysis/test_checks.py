import pytest

from assessments.analysis.scores.crowd_checks import ON_VOTES, Answer, failures, passes
from assessments.methods import METHODS
from benchmarks.crowd import crowd


def failed(method, answers, checks=ON_VOTES):
    return failures(METHODS[method], checks, answers)


def votes(*values, seconds=1.0):
    return [Answer("test", each, seconds=seconds) for each in values]


@pytest.mark.parametrize(
    ("method", "side", "right", "wrong"),
    [
        ("acr", "", (2,), (3,)),
        ("dsis", "", (1,), (3,)),
        ("ccr", "a", (-2,), (-1,)),
        ("ccr", "b", (2,), (-3,)),
        ("pairs", "a", (1,), (0,)),
        ("pairs", "b", (0,), (1,)),
        ("dscqs", "a", (70, 20), (20, 70)),
        ("dscqs", "b", (20, 70), (60, 70)),
    ],
)
def test_a_gold_vote_must_put_the_wrecked_clip_at_the_bottom(method, side, right, wrong):
    given = [Answer("gold", *values, reference_side=side) for values in (right, wrong)]
    assert [passes(METHODS[method], each) for each in given] == [True, False]


def test_a_trap_wants_the_very_vote_whichever_side_the_source_is_on():
    assert [passes(METHODS["ccr"], Answer("trap", each, None, "b", 2)) for each in (2, -2, 3)] == [True, False, False]
    assert [passes(METHODS["dscqs"], Answer("trap", 95, each, "a", 100)) for each in (85, 50)] == [True, False]


def test_one_miss_is_always_forgiven_and_the_reason_is_in_words():
    right, wrong = Answer("gold", 1), Answer("trap", 4, named=2)
    assert failed("acr", [wrong, right]) == {}
    assert failed("acr", [wrong, wrong, *[right] * 10]) == {}
    assert failed("acr", [wrong, wrong, *[right] * 9]) == {
        "trap": "They did not give the vote that was named in 2 of 2 trap trials."
    }


def test_straight_lining_is_a_variance_under_the_toolkits_limit():
    assert failed("acr", votes(*[3] * 17, 4, 4, 4)) == {"straight": "They gave the grade 3 in 17 of 20 trials."}
    assert failed("acr", votes(*[3] * 16, 4, 4, 4, 4)) == failed("acr", votes(*[3] * 9)) == {}
    assert failed("pairs", votes(*[1] * 20)) == {"straight": "They chose the same side in 20 of 20 trials."}
    assert failed("acr", votes(*[3] * 20), ["haste"]) == {}


def test_who_sees_no_difference_but_every_wrecked_clip_is_no_straight_liner():
    same, gold = votes(*[0] * 20), Answer("gold", -3, reference_side="a")
    assert (list(failed("ccr", same)), failed("ccr", [*same, gold])) == (["straight"], {})


def test_haste_is_most_votes_and_not_a_few():
    assert failed("acr", votes(1, 2, 3, seconds=0.1) + votes(1, 2, 3)) == {}
    assert (
        "4 of their 6 votes came within 0.25 s" in failed("acr", votes(1, 2, 3, 4, seconds=0.1) + votes(1, 2))["haste"]
    )


@pytest.mark.parametrize("method", ["acr", "ccr", "pairs"])
def test_a_simulated_crowd_loses_its_guessers_and_few_others_and_scores_come_nearer(method):
    found = crowd(method, 6)
    assert found["careful_rejected"] < 0.05
    assert found["random_rejected"] > 0.8
    assert found["rmse_checked"] < found["rmse_unchecked"]
