"""Which metric or condition is the best, on these clips and on other sources. Every study is simulated.

The first tests are the quick form of `python -m benchmarks calibration`. A limit is the aim, widened by about two
standard errors of so few runs.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vqweb
from assessments.analysis.agreement import accuracy, ranking
from assessments.analysis.agreement.best import Evidence, Lead, standing
from assessments.analysis.agreement.noise import observers_noise
from assessments.analysis.analyse import Options, analyse
from assessments.analysis.study import ClipFacts, MetricValues
from assessments.interchange.roles.headings import direction
from assessments.methods import Scale
from assessments.reporting.results import results_as_json
from assessments.reporting.verdict import verdict
from benchmarks import calibration_of_verdict as simulate
from testbed.comparisons import complete
from tests.assessments.analysis.test_claims import noisy
from tests.assessments.analysis.test_statistics import panel, study_of

LINEAR = Options(mapping="linear")


def test_of_twelve_metrics_on_five_sources_a_poor_one_is_ruled_out_and_an_equal_one_is_not():
    found = simulate.twelve(40, 5)
    assert found["worst_ruled_out"] >= 68
    assert found["an_equal_ruled_out"] <= 10


@pytest.mark.parametrize("sources", [5, None])
def test_one_of_two_equal_metrics_is_seldom_the_winner(sources):
    assert simulate.all_equal(120, sources, 2)["false_winner"] <= 9


def test_on_these_clips_an_equal_metric_seldom_wins_and_the_interval_holds():
    found = simulate.on_these_clips(100, "votes", 24, 1)
    assert found["false_winner"] <= 9
    assert found["covers"] >= 91


def test_on_these_clips_a_metric_with_half_as_much_error_again_loses():
    assert simulate.on_these_clips(20, "intervals", 24, 1.5)["found"] >= 80


def test_the_sources_that_are_asked_for_mostly_suffice():
    assert simulate.sources_needed(40, 4, 0.4)["shown_with_that_many"] >= 55


def test_one_of_two_equal_conditions_is_seldom_named():
    assert simulate.conditions(60, 0, 0)["named_here"] <= 11


def test_useless_metrics_that_lack_clips_are_seldom_said_to_predict_or_to_run_the_wrong_way():
    found = simulate.useless_with_gaps(60)
    assert found["said_to_predict"] <= 11
    assert found["said_to_run_the_wrong_way"] <= 5


def test_the_noise_of_a_sum_of_scores_is_that_of_the_observers_own_sums():
    table, weights, clips = panel()[1], np.random.default_rng(1).normal(size=60), np.arange(60)
    noise = observers_noise(analyse(study_of(table)).opinions, clips)
    assert noise.error(clips, weights) == pytest.approx(stats.sem(weights @ table))


def test_the_interval_on_these_clips_is_as_wide_as_other_panels_would_scatter():
    quality, table = panel(observers=30)
    (x,), rng = noisy(quality, 0.6), np.random.default_rng(2)
    others = np.clip(np.rint(rng.normal(quality[:, None], 0.6, (400, 60, 30))), 1, 5).mean(axis=2)
    low, high = analyse(study_of(table, x=x), LINEAR).metrics[0].interval_here
    assert high - low == pytest.approx(3.92 * stats.pearsonr(others, x, axis=1).statistic.std(), rel=0.3)


def leads(sources, **t):
    """Each keyword names the better and the worse."""
    return [Lead(*pair, Evidence(9, 23), Evidence(each, sources - 1)) for pair, each in t.items()]


def test_the_sources_needed_are_those_of_a_paired_t_test():
    # Cohen's d of 1 takes 10 pairs for a power of 80 % at a two-sided 5 %.
    assert standing("ab", leads(4, ab=2), 4).need.sources == 10


def test_a_tiny_gap_gets_no_number_of_sources():
    assert standing("ab", leads(4, ab=0.1), 4).need.sources is None


def test_metrics_that_beat_each_other_in_a_ring_all_stay():
    assert standing("abc", leads(8, ab=9, bc=9, ca=9), 8).elsewhere == ("a", "b", "c")


def of_sources(count, *spreads):
    quality, table = panel()
    clips = [ClipFacts(f"c{i}", f"s{i % count}" if count else "") for i in range(60)]
    metrics = {f"m{i}": x for i, x in enumerate(noisy(quality, *spreads))}
    return study_of(table, clips=clips, **metrics)


def test_three_sources_answer_only_for_these_clips():
    found = results_as_json(analyse(of_sources(3, 0.1, 1)))
    assert (found["best_metric_here"], found["best_metric"]) == ("m0", None)
    assert [(each["may_be_best_here"], each["may_be_best"]) for each in found["metrics"]] == [
        (True, True),
        (False, True),
    ]
    assert "cannot be judged from 3 sources" in found["verdict"]


def test_clips_with_no_source_are_unrelated_and_the_verdict_says_so():
    found = results_as_json(analyse(of_sources(0, 0.1, 1)))
    assert found["differences"][0]["is_clear"]
    assert "the clips are taken as unrelated" in found["verdict"]


def test_the_sources_that_are_given_count_though_one_clip_lacks_its_own():
    study = of_sources(6, 0.1, 1)
    assert analyse(replace(study, clips=(ClipFacts("c0"), *study.clips[1:]))).sources == 7


def test_scores_alone_are_judged_against_the_greatest_noise_and_the_table_has_both_answers(tmp_path):
    quality, table = panel()
    rows = zip(table.mean(axis=1), *noisy(quality, 0.1, 1), strict=True)
    lines = [f"c{i},s{i % 6},{mos},{good},{poor}" for i, (mos, good, poor) in enumerate(rows)]
    (path := tmp_path / "scores.csv").write_text("\n".join(["clip,source,mos,model_a,model_b", *lines]))
    found = vqweb.analyse(path)
    assert found.agreement[["may_be_best", "may_be_best_here"]].values.tolist() == [[True, True], [False, False]]
    assert "That noise is unknown" in found.verdict


def test_mappings_that_are_held_give_the_same_answer(monkeypatch):
    study = of_sources(6, 0.1, 0.8, 1.2)
    for place, metric in enumerate(study.metrics):
        metric.values[place::17] = np.nan
    refitted = analyse(study)
    monkeypatch.setattr(ranking, "_MOST_CLIPS_REFITTED", 0)
    held = analyse(study)
    assert held.standing == refitted.standing
    gaps = [[each.plcc_gap for each in found.differences] for found in (held, refitted)]
    assert gaps[0] == pytest.approx(gaps[1], abs=0.01)
    assert "keeps its own mapping" in " ".join(held.notes)


def test_condensing_many_clips_hardly_moves_the_figures_with_sources_left_out(monkeypatch):
    rng = np.random.default_rng(3)
    x = rng.lognormal(0, 0.7, 4000)
    given = x, 1 + 4 * np.tanh(x / 2) + rng.normal(0, 0.4, 4000), np.arange(4000) % 3, "logistic4", Scale(1, 5)
    condensed = accuracy.leave_sources_out(*given)
    monkeypatch.setattr(accuracy, "MANY_CLIPS", 4000)
    assert condensed.plcc == pytest.approx(accuracy.leave_sources_out(*given).plcc, abs=1e-4)


def test_a_ceiling_below_a_plcc_is_explained():
    quality = panel()[0]
    harshness = np.linspace(-0.3, 0.3, 16)
    found = analyse(study_of(quality[:, None] + harshness, exact=quality), LINEAR)
    assert found.ceiling < found.metrics[0].own.plcc.value
    assert "stands below the PLCC of exact" in " ".join(found.notes)


def test_the_two_versions_of_ssimulacra_run_opposite_ways_so_the_bare_name_has_no_direction():
    assert (direction("SSIMULACRA"), direction("SSIMULACRA2")) == (None, True)


@pytest.mark.parametrize(
    ("second", "headline", "best"),
    [(-1.5, "these viewers prefer 1.", "1"), (-0.5, "none is shown to be the best for these viewers.", None)],
)
def test_pairs_name_the_best_condition_where_it_is_shown(second, headline, best):
    study = complete(np.tile([0, -0.5, second, -2.5], (5, 1)), 20, np.random.default_rng(0))
    found = results_as_json(analyse(study))
    assert found["verdict"].startswith(f"Of the 3 conditions besides the reference, {headline}")
    assert found["best_condition_here"] == best


def test_pairs_with_metrics_have_both_verdicts():
    truth = np.array([0, -0.5, -1.5, -2.5]) * np.linspace(0.8, 1.2, 5)[:, None]
    metrics = MetricValues("true", "true", truth.ravel()), MetricValues("poor", "poor", next(noisy(truth.ravel(), 2)))
    found = results_as_json(analyse(replace(complete(truth, 20, np.random.default_rng(0)), metrics=metrics)))
    assert (found["best_metric_here"], found["best_condition_here"]) == ("true", "1")


def test_a_metric_that_could_be_chance_is_not_said_to_lead():
    quality, table = panel()
    good, useless = noisy(quality, 0.3, 99)
    analysis = analyse(study_of(table, good=good, useless=useless), LINEAR)
    undecided = replace(analysis, standing=standing(["good", "useless"], [], 6))
    assert verdict(undecided)[0] == "No metric is shown to be best for these viewers."
