"""A study of pairs, from its scores to its claims. `python -m benchmarks pairs` has the long simulations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from assessments.analysis.analyse import Options, analyse
from assessments.analysis.codecs import contest, contrasts
from assessments.analysis.pairs.sampling import next_pair
from assessments.analysis.pairs.thurstone import parts
from assessments.analysis.study import MetricValues
from assessments.reporting.page import report_content
from assessments.reporting.results import results_as_json
from benchmarks import pairs as benchmark
from testbed import comparisons as simulated

TRUTH = np.array([0, -0.5, -1, -1.5, -2, -2.5]) * np.array([[0.4], [0.7], [1], [1.3]])


def study(with_references=range(4), observers=40):
    made = simulated.complete(TRUTH, observers, np.random.default_rng(0))
    clips = [
        replace(each, is_reference=each.is_reference and int(each.source) in with_references) for each in made.clips
    ]
    return replace(made, clips=tuple(clips), metrics=(MetricValues("true", "True", TRUTH.ravel()),))


def test_two_clips_get_the_probit_of_their_preference_and_its_standard_error():
    rows = [(1, 0, who, float(who < 100)) for who in range(400)]
    scores = analyse(simulated.study_of(rows, 2)).scores
    z = stats.norm.ppf(0.25)
    assert scores.score == pytest.approx([0, 1.4826 * z], abs=1e-4)
    assert scores.ci95[1] == pytest.approx(1.96 * 1.4826 * np.sqrt(0.25 * 0.75 / 400) / stats.norm.pdf(z), rel=0.06)


def test_sources_are_pooled_through_their_references_and_the_report_says_so():
    report = report_content(analyse(study()))
    assert report["metrics"][0]["n"] == 20
    assert report["metrics"][0]["plcc"] > 0.95
    assert "share no scale except through their references" in " ".join(report["verdict"])


def test_a_source_with_no_reference_stays_out_of_all_that_pools():
    found = results_as_json(analyse(study(with_references=(0, 1, 2))))
    assert (found["metrics"][0]["n"], found["metrics"][0]["within_sources"]["sources"]) == (15, 4)
    assert {row["clips"] for row in found["conditions"]} == {3}
    assert [row["scale"] for row in found["stimuli"]] == [0] * 18 + [4] * 6


def test_with_no_reference_a_metric_is_judged_only_within_sources():
    analysis = analyse(study(with_references=()))
    row, scores = results_as_json(analysis)["metrics"][0], analysis.scores.score.reshape(4, 6)
    expected = np.mean([stats.spearmanr(*each).statistic for each in zip(TRUTH, scores, strict=True)])
    assert (row["plcc"], row["within_sources"]["srocc"]) == (None, pytest.approx(expected))
    assert "only within each source" in report_content(analysis)["verdict"][0]


@pytest.mark.parametrize("with_references", [range(4), ()])
def test_conditions_are_compared_alike_whatever_each_sources_zero(with_references):
    analysis = analyse(made := study(with_references))
    found = {(each.first, each.second): each for each in contrasts.contrasts(made, analysis.opinions, analysis.clips)}
    scores = analysis.scores.score.reshape(4, 6)
    assert found["1", "5"].difference == pytest.approx(np.mean(scores[:, 1] - scores[:, 5]))
    assert found["1", "5"].interval[0] < 1.7 < found["1", "5"].interval[1]
    assert (("5", None) in found) == bool(with_references)


def test_codecs_are_compared_only_where_pairs_link_them():
    rates = np.tile([100, 200, 400, 800.0], 2)
    truth = np.log2(rates * np.repeat([1, 1.5], 4))
    whole = simulated.complete(truth[None], 200, np.random.default_rng(1))
    clips = [replace(each, is_reference=False, codec="AB"[i // 4], kbps=rates[i]) for i, each in enumerate(whole.clips)]
    whole = replace(whole, clips=tuple(clips))
    apart = replace(whole, choices=whole.choices.where(whole.choices.first // 4 == whole.choices.second // 4))
    linked, unlinked = (contest.compare(each, analyse(each).opinions, "A") for each in (whole, apart))
    assert linked.results[0].interval[0] < 100 * (1 / 1.5 - 1) < linked.results[0].interval[1] < 0
    assert "share no scale" in linked.notes[0]
    assert unlinked.results[0].bd_rate is None
    assert "no common scale" in unlinked.results[0].note


def test_a_first_observer_gets_finite_scores_and_no_interval():
    found = results_as_json(analyse(simulated.study_of([(a, b, 0, 1) for b in range(4) for a in range(b)], 4)))
    assert all(-6 < row["score"] <= 0 and row["ci95_t"] is None for row in found["stimuli"])
    assert any("Jeffreys" in note for note in found["notes"])


def test_an_outlier_is_flagged_and_left_out_only_by_choice():
    made = simulated.complete(2 * TRUTH, 20, np.random.default_rng(2), guessers=1)
    kept, screened = (analyse(made, Options(rule)).opinions for rule in ("none", "likelihood"))
    assert "log likelihood" in kept.observers[0].reason
    assert kept.panel == 20
    assert screened.observers[0].rejected
    assert screened.scores.score[-1] < kept.scores.score[-1]
    with pytest.raises(ValueError, match="not one of: none, likelihood"):
        analyse(made, Options("kurtosis"))


def test_intervals_hold_and_claims_are_seldom_false():
    assert benchmark.coverage(6, 2, 15, 60)["thurstone_held"] > 0.93
    assert benchmark.coverage(10, 10, 15, 30)["thurstone_held"] > 0.9
    assert max(benchmark.false_claims(60).values()) < 0.1


def test_active_sampling_matches_random_pairs_with_60_per_cent_of_their_votes():
    rng, errors = np.random.default_rng(3), []
    for truth in rng.uniform(-8, 0, (5, 30)):
        designs = simulated.sampled(truth, 870, rng, False), simulated.sampled(truth, 522, rng, True)
        errors.append([simulated.squared_error(rows, truth, "thurstone") for rows in designs])
    random, active = np.mean(errors, axis=0)
    assert active < random


def test_observers_who_come_at_once_link_all_the_clips_between_them():
    waiting, nothing, rng = np.zeros((30, 30)), np.zeros((30, 30)), np.random.default_rng(4)
    for _ in range(29):
        waiting[next_pair(nothing, waiting, nothing, rng)] += 1
    assert waiting.max() == 1
    assert np.ptp(parts(waiting)) == 0
