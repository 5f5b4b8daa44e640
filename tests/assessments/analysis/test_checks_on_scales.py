"""The checks on a crowd's votes, on each scale. The votes are simulated."""

import numpy as np
import pytest

from assessments.analysis.scores.crowd_checks import ON_VOTES, Answer, failures, passes, trap_votes
from assessments.methods import METHODS, RATING_SCALES

ACR = METHODS["acr"]


@pytest.mark.parametrize("method", ["acr", "dsis"])
@pytest.mark.parametrize("rating", RATING_SCALES.values(), ids=RATING_SCALES)
def test_votes_that_are_mapped_to_another_scale_get_the_same_verdict(method, rating):
    def failed(given, rating):
        scale = rating.scale if rating else ACR.scale
        answers = [Answer(role, scale.low + (grade - 1) * scale.span / 4) for role, grade in given]
        return set(failures(METHODS[method], ON_VOTES, answers, rating))

    rng, seen = np.random.default_rng(0), set()
    for _ in range(150):
        tests = np.clip(np.rint(rng.normal(rng.integers(1, 6), rng.uniform(0, 0.7), 20)), 1, 5)
        given = [("test", each) for each in tests] + [("gold", each) for each in rng.integers(1, 4, 3)]
        assert failed(given, rating) == failed(given, None)
        seen.add(frozenset(failed(given, None)))
    assert len(seen) == 4


@pytest.mark.parametrize(("name", "highest"), [("5", 2), ("7", 3), ("9", 3), ("11", 3), ("continuous", 37)])
def test_a_gold_may_be_called_poor_and_no_better(name, highest):
    verdicts = [passes(ACR, Answer("gold", value), RATING_SCALES[name]) for value in (highest, highest + 1)]
    assert verdicts == [True, False]


def test_a_trap_names_any_grade_or_an_end_of_the_line():
    line = RATING_SCALES["continuous"]
    assert list(trap_votes(ACR, RATING_SCALES["11"])) == list(range(11))
    assert trap_votes(ACR, line) == {100: "up", 0: "down"}
    assert [passes(ACR, Answer("trap", mark, named=100), line) for mark in (80, 79)] == [True, False]
    assert not passes(ACR, Answer("trap", 6, named=7), RATING_SCALES["9"])
